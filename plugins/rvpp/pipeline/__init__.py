"""The steps of a day, joined. The command line, the pages and Airflow come in only through here."""
