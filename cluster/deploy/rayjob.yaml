# A sweep on Kubernetes, with KubeRay 1.6 or later. Set both images and the sweep, and then:
#   kubectl apply --filename cluster/deploy/rayjob.yaml
# KubeRay starts the nodes with `ray start`; docs/cluster.md says what that contacts.
apiVersion: v1
kind: ConfigMap
metadata:
  name: wolfepack-job
data:
  sweep.yaml: |
    name: step-sizes
    objective: revenue
    dataset: powerlaw:nodes=1e5,edges=1e6
    solver:
      - two-phase
      - {name: pga, step: sqrt, scale: [0.1, 1, 10]}
    budget: [5%, 10%]
    seed: [0, 1, 2]
  # A script, so that HEAD_IP is expanded on the head and not in the pod that submits the job.
  run.sh: |
    #!/usr/bin/env bash
    set -euo pipefail
    wolfepack node status --address "$HEAD_IP:6379" --nodes 4 --wait 600
    exec wolfepack sweep /job/sweep.yaml --address "$HEAD_IP:6379"
---
# The workspace outlives the cluster, so that a retry does only the trials that are missing.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: wolfepack-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: wolfepack
spec:
  entrypoint: bash /job/run.sh
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      # Half of the head's cores are left for the sweep's driver and Ray's own processes.
      rayStartParams: {num-cpus: "2", disable-usage-stats: "true"}
      template:
        spec:
          securityContext: {runAsNonRoot: true, fsGroup: 1000}
          containers:
            - name: ray-head
              image: wolfepack:0.3.0
              env:
                - name: HEAD_IP
                  valueFrom:
                    fieldRef: {fieldPath: status.podIP}
                # Empty, it keeps MLflow's store in the workspace.
                - name: MLFLOW_TRACKING_URI
                  value: ""
              resources:
                requests: {cpu: "4", memory: 16Gi}
                limits: {cpu: "4", memory: 16Gi}
              volumeMounts:
                - {name: job, mountPath: /job, readOnly: true}
                - {name: results, mountPath: /results}
          volumes:
            - name: job
              configMap: {name: wolfepack-job}
            - name: results
              persistentVolumeClaim: {claimName: wolfepack-results}
    workerGroupSpecs:
      # Workers need neither the data nor the workspace. run.sh waits for them and the head.
      - groupName: workers
        replicas: 3
        minReplicas: 3
        maxReplicas: 3
        rayStartParams: {}
        template:
          spec:
            securityContext: {runAsNonRoot: true}
            containers:
              - name: ray-worker
                image: wolfepack:0.3.0
                resources:
                  requests: {cpu: "8", memory: 16Gi}
                  limits: {cpu: "8", memory: 16Gi}
