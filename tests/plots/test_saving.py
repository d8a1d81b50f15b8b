"""`wb.save` lives among the plots, but only a report pays for importing them."""

import subprocess
import sys

SCRIPT = """
import sys
import workbench as wb

result = wb.solve(wb.load("classroom-routes"), "hs", evaluations=50)
wb.save(result.case, "case.zip")
wb.save(result, "result.json")
print(*sorted({"plotly", "folium", "streamlit"} & set(sys.modules)))
"""


def test_saving_a_case_or_json_imports_no_drawing_library(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
    assert {path.name for path in tmp_path.iterdir()} == {"case.zip", "result.json"}
