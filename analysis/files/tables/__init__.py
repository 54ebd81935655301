"""From the bytes of any text table or workbook to its columns, whatever they mean."""
