"""The type of columns of text: pandas 3's `str`, in which a blank is NaN. pandas 2.2 has it under another name."""

import numpy as np
import pandas as pd

TEXT = pd.StringDtype("pyarrow_numpy") if pd.__version__.startswith("2.2.") else pd.StringDtype(na_value=np.nan)
