"""Words that hint at what a header, a file's name or a cell means. They only ever lead to a suggestion.

Besides the four languages of the built-in headers, they are in Spanish, Portuguese, French, Italian, Dutch, Polish,
Turkish, Indonesian, Russian and Chinese. Accents do not count, ``*`` stands for any letters and ``_`` for a space.
"""

import re
import unicodedata

from pipeline.intake.layout.header_names import words_of

_AFTER_INITIALS = re.compile(r"(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
"""Where ``WOType`` has its second word."""


def plain(text: str) -> str:
    """Return the words of a text in lower case, without accents."""
    words = " ".join(words_of(_AFTER_INITIALS.sub(" ", text)))
    letters = unicodedata.normalize("NFKD", words.casefold().replace("ı", "i").replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class Cue:
    """Some words that hint at one thing."""

    def __init__(self, words: str) -> None:
        either = "|".join(r"\w*".join(map(plain, word.split("*"))) for word in words.split())
        self._pattern = re.compile(rf"\b(?:{either})\b")

    def __call__(self, text: str) -> str:
        """Return the first such word in a text, or empty text."""
        found = self._pattern.search(plain(text))
        return found[0] if found else ""

    def is_all_of(self, text: str) -> bool:
        return bool(self(text)) and not self._pattern.sub("", plain(text)).strip()


# What a column holds
MACHINE = Cue(
    """machine* equip* asset* vehic* fleet truck* tractor* bus car cars aircraft tail device* vin chassis plate
    regn registration reg_no *maschine* *fahrzeug* anlage* gerat* kennzeichen maquina* veiculo* placa matricula
    patente activo* ativo* frota flota engin immatriculation macchin* veicol* targa voertuig* kenteken maszyn*
    pojazd* makine* arac plaka mesin kendaraan alat машин* техник* технік* оборудован* обладнан* автомоб*
    госномер *设备* *车辆* *车牌*"""
)
PART = Cue(
    """part parts partno spare* component* item* sku* product* article* material* *teil *teile teile* artikel*
    produkt* pieza* repuesto* refaccion* recambio* articulo* peca pecas produto* piece* produit* ricambi*
    articol* prodott* onderde* czesc* towar* parca* urun* malzeme* barang suku produk запчаст* детал* товар*
    артикул* номенклатур* *备件* *配件* *零件* *物料* *商品* *产品*"""
)
CODE = Cue(
    """id no nr num number code cod codigo codice kod kode kodu ref reference referencia numero nummer tag key
    clave код номер *编号* *编码* *代码*"""
)
TEXT = Cue(
    """name desc descr* text particulars designation libelle nom nombre nome nama naam nazwa adi omschrijving
    *bezeichnung beschreibung detalle concepto назва* наименован* найменуван* описан* *名称*"""
)
MODEL = Cue("model* modell* type typ tipo tipe jenis модел* тип *型号* *类型*")
METER = Cue(
    """odo* mileage km kms kilomet* quilomet* miles meter hourmeter horimetro horometro hodometro compteur
    chilometr* przebieg smu hm operating_hours running_hours run_hours engine_hours runtime пробег пробіг
    *里程*"""
)
QUANTITY = Cue(
    """qty quantit* qnty units pcs pieces sold demand* consum* *menge anzahl cantidad* cant unidades quantidade
    qtd qtde qte qta aantal ilosc adet miktar* jumlah terjual vendid* количеств* кількіст* кол_во *数量* *销量*"""
)
STOCK = Cue(
    """stock* inventor* inventar* on_hand onhand available *bestand existencia* estoque saldo disponible*
    giacenz* voorraad stan stok* persediaan остат* залиш* наличн* склад* *库存*"""
)
PRICE = Cue(
    """price cost *preis precio costo coste preco custo prix cout prezzo prijs cena fiyat* harga valor_unit*
    цена ціна *单价* *价格*"""
)
LEAD_TIME = Cue("lead leadtime lieferzeit plazo prazo delai entrega levertijd срок *交期* *周期*")
SUPPLIER = Cue(
    """supplier* vendor* lieferant* proveedor* fornecedor* fournisseur* fornitor* leverancier dostawca tedarikci
    pemasok поставщик* *供应商*"""
)
KIND = Cue("type typ tipo tipe jenis kind categor* kategor* class* group* famil* тип вид *类型* *类别*")
START = Cue(
    """install* instal* commission* purchas* acqui* adqui* aquisi* compra achat deliver* start* since in_service
    mise_en_service alta manufactur* built registration registered ввод* *安装* *投产* *购*"""
)
YEAR = Cue("year yr *jahr ano anio annee anno bouwjaar rok yil* tahun год рік *年份* *年度*")
COUNTED = Cue("count* stocktak* inventur* control* conteo recuento contagem comptage conteggio *盘点*")
DAY = Cue("date day *datum fecha data tarih* tanggal дата *日期*")
BILLED = Cue("invoice* bill* line rechnung* factur* fatur* fattur* concepto")
EVENT = Cue("fail* fault* breakdown actual repair* replac* sale* sold invoice* job falla falha panne venta venda vente")

# What it does not hold
PEOPLE = Cue(
    """customer* client* kunde* buyer pelanggan musteri клиент* клієнт* *客户* tech technician* tecnico* mechanic*
    mecanico* operator* driver* employee* staff user* owner* seller vendedor* engineer* crew team by"""
)
PAPERS = Cue(
    """order* invoice* job work wo ticket* claim* transaction* record* log event* report* receipt bill maint*
    service repair* failure* fault* error* sale* auftrag* orden ordem pedido factura venta venda commande заказ*
    doc document* voucher slip *beleg* comprobante remito albaran nota facture fattura bolla faktur* *单号*"""
)
PLACES = Cue("store* site* plant* location* warehouse* branch* region* city depot* shop* dealer* tienda loja sucursal")
TRAITS = Cue(
    """status state estado brand make marca manufacturer* colo* age year count condition critical* priority
    severity compatible weight size *状态*"""
)
NOT_NOW = Cue(
    """next last previous prev due planned scheduled expected expir* warranty updated modified birth since until
    interval* remaining proxim* ultim* prochain* dernier* nachste* letzte* следующ* последн* *下次* *上次*"""
)
NOT_A_COUNT = Cue(
    """min* max* reorder safety seguridad seguranca securite point target optimal value valor amount price cost
    days rate avg average forecast* predicted opening initial inicial order* reserved мин* *安全* *最低* *最小*
    *最大*"""
)
NOT_A_COST = Cue("total* sale* sell* retail venta venda vente jual labo* holding ordering shipping downtime stockout")

# What a table is
SALES = Cue(
    """sale* sold demand* consum* usage invoice* verkauf* venta* venda* vente* vendit* verkoop sprzedaz* satis*
    penjualan продаж* *销售*"""
)
PURCHASES = Cue("purchas* procure* receipts einkauf* compra* achat* acquist* inkoop zakup* pembelian закуп* *采购*")

# What a cell says
PREVENTIVE = Cue(
    """prevent* predict* preditiv* plan* schedul* routin* periodi* inspe* service servicing overhaul* program*
    revis* calibrat* lubric* pm vorbeug* wartung entretien rutin berkala план* профилакт* *预防* *保养* *计划*"""
)
FAILURE = Cue(
    """fail* fault* break* broke* worn wear damage* leak* crack* corre* corrett* emergen* repair* repar*
    warranty accident* unplan* unschedul* not non curati* averia falla falha panne guasto verschleiss авари*
    отказ* *故障*"""
)
REPAIRED = Cue("used rebuil* recon* refurb* reman* exchange* overhaul* gebraucht usad* occasion")
NOT_DONE = Cue("cancel* anula* annul* void* reject* rechaz* batal* iptal scheduled planned draft *取消*")
INCOMING = Cue("in inbound receipt received purchase restock entrada entree ingreso compra masuk приход *入库*")
OUTGOING = Cue("out outbound issue issued sale salida saida sortie venta venda keluar расход *出库*")
REPLACED = Cue(
    """replac* exchange exchanged change changed *tausch* *wechsel* reemplaz* sustitu* substitu* cambio troca remplac*
    замен* *更换*"""
)
LOOKED_AT = Cue("inspe* check* calibra* clean* adjust* test* lubric* software *prufung limpi* nettoy* reglage* осмотр")
MENDED = Cue("repair* repar* maint* manten* manuten* weld* drain* modif* tighten* ремонт* *维修*")
"""Beside a replacement, such work is done on the old part."""
WORK = Cue("labour labor arbeitszeit arbeitslohn lohn mano_de_obra mao_de_obra main_d_oeuvre manodopera jasa *工时*")
"""Anywhere in a part's name, these make it work."""
HARDWARE = Cue("kit* set filter* filtr* valve* seal* pump* hose* plug* switch* sensor* lamp light shaft weight* cable*")
"""With one of these a name is a part's, also where a catalogue turns it round: ``KIT, SERVICE``."""
FLUID_KINDS = Cue(
    "engine motor moteur gear gearbox transmission hydraul* hidraul* brake steering synthetic mineral sae de do mesin"
)
"""Beside any other word, oil may only say what a part is for."""
NO_PARTS = {
    "labour": (
        Cue(
            """service servicing inspection check checkup diagnosis diagnostic* alignment balancing rotation wash
            washing cleaning adjustment test testing oil_change *wartung *inspektion *prufung"""
        ),
        Cue("servicio servico revision revisao lavado lavagem alineacion alinhamento vidange servis работа услуга"),
    ),
    "fee": (
        Cue("fee fees charge charges freight postage shipping tax vat discount sundries *pauschale fracht"),
        Cue("flete frete envio descuento desconto frais доставка"),
    ),
    "fluid": (
        Cue("oil coolant grease fluid antifreeze adblue fuel diesel motorol getriebeol"),
        Cue("aceite oleo huile olio oli grasa graxa refrigerante масло"),
    ),
}
"""The words that end such a name, and those that begin it. An oil filter is a part, and so is a filtro de aceite."""
