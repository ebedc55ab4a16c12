"""A study's result as text, tables and a page. Nothing is fitted or decided here."""
