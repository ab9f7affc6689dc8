"""Pages and charts, for the Airflow UI and as self-contained files."""
