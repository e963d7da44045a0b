# A nightly run on a Prefect work pool of your own. Change the pool's name and the paths, then run `prefect deploy --all`.
# The worker needs sparenorms installed, and SPARENORMS_DB in its environment. SPARENORMS_WEBHOOK and the sources'
# secrets go there too: whoever can see the deployment can read what is written here.

pull:
  # A folder that lasts from run to run. It has sparenorms.toml, and .sparenorms with the alerts already sent.
  - prefect.deployments.steps.set_working_directory:
      directory: /var/lib/sparenorms

deployments:
  - name: nightly
    entrypoint: sparenorms.deployment:run
    parameters:
      inbox: /srv/inbox
      out: /var/lib/sparenorms/results
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
    concurrency_limit: 1
    work_pool:
      name: parts
      job_variables:
        env:
          PREFECT_LOGGING_EXTRA_LOGGERS: pipeline,flows # so that warnings show in the run's log
