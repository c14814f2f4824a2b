# Deploys the flow to a work pool whose workers have welltrace installed. See docs/operation.md.
# Set the pool, the inbox and the store below, then run `prefect deploy --all`.
name: welltrace

build: null
push: null
# The flow is imported from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: welltrace
    entrypoint: welltrace_deployment.welltrace_flow
    # Paths must be absolute. Write URLs without their passwords: the server stores these. Put the whole
    # URL in WELLTRACE_INBOX or WELLTRACE_EXPORT in the worker's environment, beside WELLTRACE_NOTIFY.
    parameters:
      inbox: /srv/welltrace/inbox
      store: /srv/welltrace/store
      workers: 2
      settle_s: 30
    schedules:
      - interval: 600
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    work_pool:
      name: welltrace
      job_variables:
        # A worker imports Prefect before welltrace can turn its usage reports off.
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
          OMP_NUM_THREADS: "1"
