"""The result tables that each batch of parts gives on its own."""

import pandas as pd

BatchTables = dict[str, pd.DataFrame]
