"""The settings in ``sparenorms.toml``. All are optional."""

import json
import tomllib
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from pathlib import Path

from pydantic import Field, ValidationError

from pipeline.common.errors import SparenormsError
from pipeline.settings.intake import DealerSettings, IntakeSettings
from pipeline.settings.models import ForecastSettings, NormSettings, TargetSettings
from pipeline.settings.records import RecordSettings
from pipeline.settings.section import Section, entry_for
from pipeline.settings.service import ServiceSettings
from pipeline.settings.stock import CostSettings, StockSettings, WarehouseSettings

FILE_NAME = "sparenorms.toml"


class Settings(Section):
    """The whole file. docs/settings.md is generated from these sections and their docstrings."""

    norms: NormSettings = NormSettings()
    forecast: ForecastSettings = ForecastSettings()
    stock: StockSettings = StockSettings()
    warehouse: WarehouseSettings | None = None
    costs: CostSettings = CostSettings()
    targets: dict[str, TargetSettings] = Field(default_factory=dict, title="MODEL")
    """Write one such table for each machine model, with the model's name in place of MODEL."""
    intake: IntakeSettings = IntakeSettings()
    records: RecordSettings = RecordSettings()
    dealers: dict[str, DealerSettings] = Field(default_factory=dict)
    """Write one such table for each dealer, with the dealer's name in place of NAME."""
    service: ServiceSettings = ServiceSettings()

    def dealer(self, name: str) -> DealerSettings:
        return entry_for(self.dealers, name, DealerSettings())

    def target(self, model: str) -> TargetSettings:
        return entry_for(self.targets, model, TargetSettings())


def settings_file(path: Path | None = None, inbox: Path | None = None) -> Path | None:
    """Return ``path``, or else ``sparenorms.toml`` in the working folder or at the top of the inbox."""
    places = [Path(FILE_NAME), *([inbox / FILE_NAME] if inbox else [])]
    return path or next((place for place in places if place.is_file()), None)


def load_settings(path: Path | None = None, inbox: Path | None = None) -> Settings:
    """Read the file that :func:`settings_file` finds. Without one, all settings have their defaults."""
    if (path := settings_file(path, inbox)) is None:
        return Settings()
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
        return Settings.model_validate(tomllib.loads(text))
    except OSError as error:
        raise SparenormsError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise SparenormsError(f"{path}: the settings must be saved as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise SparenormsError(f"{path}: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = first["msg"].removeprefix("Value error, ")
        raise SparenormsError(f"{path}: {place}: {cause}" if place else f"{path}: {cause}") from None


def figure_settings(settings: Settings) -> str:
    """Return as JSON the settings that figures depend on. Sources and their secrets are not among them.

    Neither is ``[records]``, which is stored with the records when files are loaded.
    """
    values = settings.model_dump(mode="json", exclude={"targets", "intake", "records", "dealers", "service"})
    values["targets"] = {
        model: target.model_dump(mode="json", exclude_unset=True) for model, target in settings.targets.items()
    }
    values["intake"] = {"late_after_days": settings.intake.late_after_days}
    values["dealers"] = {
        name: {"reported_through": dealer.reported_through.isoformat()}
        for name, dealer in settings.dealers.items()
        if dealer.reported_through
    }
    return json.dumps(values, sort_keys=True, ensure_ascii=False)
