# An MLflow server on PostgreSQL. It proxies artifacts, so clients need only its address:
#   export POSTGRES_PASSWORD=...
#   docker compose --file cluster/deploy/mlflow.compose.yaml up --build --wait
# It has no login, and so listens on loopback. To offer it to a private network, set MLFLOW_BIND to
# this machine's address there, and MLFLOW_NAME to the name that clients will use, if any.
name: wolfepack-mlflow

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database.}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # While it first sets itself up, PostgreSQL answers on its socket but not over TCP.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=mlflow]
      interval: 5s
      retries: 20

  mlflow:
    image: wolfepack:0.3.0
    build:
      context: ../..
      dockerfile: cluster/deploy/Dockerfile
    restart: unless-stopped
    depends_on:
      postgres: {condition: service_healthy}
    command: [mlflow, server, --host=0.0.0.0, --port=5000, --workers=2]
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg2://mlflow@postgres:5432/mlflow
      # Kept out of the URI, the password needs no escaping and shows in no log.
      PGPASSWORD: ${POSTGRES_PASSWORD}
      MLFLOW_SERVE_ARTIFACTS: "true"
      MLFLOW_ARTIFACTS_DESTINATION: /results/artifacts
      MLFLOW_SERVER_ALLOWED_HOSTS: localhost:*,127.0.0.1:*,${MLFLOW_BIND:-127.0.0.1}:*,${MLFLOW_NAME:-localhost}:*
      MLFLOW_SERVER_CORS_ALLOWED_ORIGINS: http://${MLFLOW_BIND:-127.0.0.1}:5000,http://${MLFLOW_NAME:-localhost}:5000
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
      MLFLOW_ENABLE_AI_GATEWAY: "false"
    ports:
      - ${MLFLOW_BIND:-127.0.0.1}:5000:5000
    volumes:
      - artifacts:/results
    healthcheck:
      test: [CMD, wget, --quiet, --output-document=-, "http://127.0.0.1:5000/health"]
      interval: 5s
      retries: 30

volumes:
  database:
  artifacts:
