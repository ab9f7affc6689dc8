FROM python:3.11.13-slim-bookworm

# LightGBM needs OpenMP.
RUN apt-get update && apt-get install -y --no-install-recommends libgomp1 && rm -rf /var/lib/apt/lists/*

RUN useradd --create-home --uid 50000 airflow \
    && install -d -o airflow /opt/airflow /opt/airflow/logs /opt/airflow/portfolios

WORKDIR /opt/rvpp
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY plugins plugins
COPY dags dags
COPY include/portfolio.toml include/
RUN pip install --no-cache-dir --constraint constraints.txt '.[celery]'

USER 50000
WORKDIR /opt/airflow
ENV AIRFLOW_HOME=/opt/airflow
ENTRYPOINT ["airflow"]
