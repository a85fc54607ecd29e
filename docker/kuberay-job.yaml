# One run on Kubernetes. Build the image with --build-arg EXTRAS="[kuberay]", and put its name below, twice.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cosim-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 5Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: cosim
spec:
  entrypoint: cosim run scaling --set fleet.size=1000000 --ray-address auto --out /study/million --resume
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"
        disable-usage-stats: "true"
      template:
        spec:
          securityContext: { runAsNonRoot: true, runAsUser: 1000, fsGroup: 1000 }
          containers:
            - name: head
              image: feeder-cosim:kuberay
              env:
                - { name: RAY_USAGE_STATS_REPORT_URL, value: "off" }
              # KubeRay's own probes call wget, which the image lacks.
              readinessProbe: { tcpSocket: { port: 8265 } }
              livenessProbe: { tcpSocket: { port: 6379 }, initialDelaySeconds: 60 }
              resources:
                limits: { cpu: "1", memory: 4Gi }
              volumeMounts:
                - { name: results, mountPath: /study }
          volumes:
            - name: results
              persistentVolumeClaim: { claimName: cosim-results }
    workerGroupSpecs:
      - groupName: shards
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            securityContext: { runAsNonRoot: true, runAsUser: 1000 }
            containers:
              - name: worker
                image: feeder-cosim:kuberay
                readinessProbe: { tcpSocket: { port: 52365 } }
                livenessProbe: { tcpSocket: { port: 52365 }, initialDelaySeconds: 60 }
                resources:
                  limits: { cpu: "2", memory: 4Gi }
