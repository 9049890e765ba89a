"""The meaning of a table: from text, a workbook, Parquet, a DataFrame or a plain matrix."""
