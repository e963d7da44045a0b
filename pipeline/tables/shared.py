"""The columns that several tables have."""

from pipeline.tables.declaration import Field, Headers

MACHINE = Field(
    "machine_id",
    "code",
    "The machine.",
    required=True,
    headers=Headers(
        clear="""machine, machine no, machine code, equipment id, equipment no, asset id, asset no, vehicle id,
            vehicle no, unit id, unit no, fleet no, bus id, bus no, Maschine, Maschinen-Nr, Maschinen-ID, Masch-Nr,
            Geräte-Nr, Geräte-ID, Fahrzeug-Nr, Fahrzeug-ID, машина, машина №, № машина, № на машина, № на машината,
            код на машина, ид на машина, № машини, код машини, ід машини, id машини, ідентифікатор машини, № техніки""",
        loose="""equipment, asset, vehicle, bus, serial, serial no, machine serial, machine serial no, VIN, chassis no,
            inventory no, Gerät, Fahrzeug, Serien-Nr, Inventar-Nr, Fahrgestell-Nr, инвентарен №, инв №, сериен №,
            заводски №, № на рама, інвентарний №, інв №, серійний №, заводський №, техніка""",
        system="""ASSETNUM, EQUNR, service item no, customer asset, unit name, vehicle name, asset name, asset code,
            vehicle code, equipment code, lot/serial, lot/serial no, registration no, registration, license plate,
            licence plate, Kennzeichen, рег №, регистрационен №, держ №, державний №, гос №, транспортний засіб,
            об'єкт ремонту, обладнання, автомобіль, объект ремонта, оборудование, автомобиль, техника""",
    ),
)
MODEL = Field(
    "model",
    "code",
    "The machine model.",
    required=True,
    headers=Headers(
        clear="""machine model, equipment model, vehicle model, model name, model no, Modell, Maschinenmodell, модел,
            модел машина, модел на машина, модел на машината, модель, модель машини, модель техніки""",
        loose="machine type, vehicle type, Maschinentyp, Typ, Baureihe, тип машина, тип машини, марка и модел, марка",
    ),
)
PART = Field(
    "part_no",
    "code",
    "The part.",
    required=True,
    headers=Headers(
        clear="""part code, part id, P/N, spare part no, item no, item code, catalogue no, catalog no, article no, SKU,
            Teile-Nr, Teil-Nr, Ersatzteil-Nr, Artikel-Nr, Sach-Nr, Material-Nr, каталожен №, кат №, № на част,
            № на частта, № част, част №, код на част, код на частта, № на детайл, № на резервна част, каталожний №,
            № деталі, код деталі, № запчастини, код запчастини""",
        loose="""part, spare part, component, article, material no, Teil, Ersatzteil, Bauteil, Artikel, част,
            резервна част, детайл, артикул, деталь, запчастина""",
        system="""ITEMNUM, MATNR, material code, material, product/internal reference, internal reference, product no,
            product code, item id, stock code, код номенклатури, номенклатура артикул, номенклатура код,
            код номенклатуры, каталожный №, номенклатура, запчасть, item ref no, item ref, part ref, product, item""",
    ),
)
DEALER = Field(
    "dealer",
    "code",
    "The dealer.",
    headers=Headers(
        clear="dealer name, dealership, Händler, Händlername, Vertragshändler, дилър, дилер, назва дилера",
        loose="dealer id, dealer code, dealer no, distributor, Händler-Nr, търговец, дистрибутор, дистриб'ютор",
    ),
)
METER = Field(
    "meter",
    "number",
    "What the meter showed.",
    measure="meter",
    headers=Headers(
        clear="""meter reading, meter value, hour meter, odometer, odometer reading, mileage, engine hours,
            operating hours, machine hours, SMU, Zähler, Zählerstand, Betriebsstunden, Kilometerstand, km-Stand,
            Laufleistung, Tachostand, брояч, показание на брояча, показания на брояча, моточасове, мото часа,
            километраж, пробег, наработка, лічильник, показання лічильника, показник лічильника, мотогодини,
            напрацювання, наробіток, пробіг, одометр, отработка""",
        loose="reading, counter, km, miles, Kilometer, Stand, км, показание, показания, показання",
        faint="hours, hrs, cycles, Stunden, Zyklen, часове, цикли, години",
        system="""meter at failure, hours at failure, odometer at failure, mileage at failure, meter at repair,
            total counter reading, counter reading, odometer value, meter entry, OBD odometer, NEWREADING,
            Zählerstand bei Ausfall, Gesamtzählerstand, Messwert, моточасы""",
    ),
)
METER_UNIT = Field(
    "meter_unit",
    "word",
    "The unit that the file gives for the meter.",
    choices=("h", "km", "mi", "cycles", "days"),
    default="h",
    headers=Headers(
        clear="meter units, odometer unit, Zählereinheit, единица на брояча, одиниця лічильника",
        loose="""unit, units, unit of measure, UOM, Einheit, Maßeinheit, мерна единица, единица, мярка, одиниця,
            одиниця виміру""",
    ),
)
PACK_SIZE = Field(
    "pack_size",
    "number",
    "It is ordered in multiples of this.",
    "By default 1.",
    measure="stock",
    most=1e6,
    whole=True,
    zero_is_blank=True,
    few=True,
    headers=Headers(
        clear="""pack qty, pack quantity, package size, package quantity, qty per pack, units per pack,
            pieces per pack, order multiple, rounding value, Packungsgröße, Packungsmenge, Verpackungsmenge,
            Gebindegröße, Rundungswert, брой в опаковка, количество в опаковка, размер на опаковката, кратност,
            кількість в упаковці, розмір упаковки, кратність, кратність замовлення""",
    ),
)
SUPPLIER = Field(
    "supplier",
    "text",
    "Who supplies it.",
    headers=Headers(
        clear="""supplier name, vendor, vendor name, name of supplier, default supplier, Lieferant, доставчик,
            постачальник""",
        system="""vendor/supplying plant, supplier/supplying plant, vendor no, buy-from vendor no, vendor id,
            supplier no, supplier code, Lieferanten-Nr, поставщик""",
    ),
)

IDLE_NUMBERS = (
    r"value|\bval\b|amount|weight|width|height|length|volume|\b(ean|upc|gtin|id|no|nr|code|line|item|row|pos)$|barcode|"
    r"tariff|group|class|categ|\b(vat|tax)\b|re ?order (level|point|qty)|safety stock|wert|betrag|gewicht|gruppe|"
    r"сума|сумма|стойност|вартість|тегло|вага|^$"
)
"""A pattern for the headers of numbers that have no bearing on an order."""
STATUS_SIGNS = "status|cancel|void|declin|delet|storn|lösch|статус|анул|скасов|сторн"
"""A pattern for headers that may say whether a line counts."""


def pieces(name: str) -> Field:
    """Declare an aid that counts pieces."""
    return Field(name, "number", measure="stock", least=-1e9, most=1e9)
