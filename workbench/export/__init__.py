"""Cases, results, studies and charts as files: workbooks, GeoJSON, LaTeX, IOHanalyzer's format and reports."""
