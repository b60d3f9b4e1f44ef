# One sweep on Kubernetes, with KubeRay 1.6 or later: kubectl apply -f cluster/rayjob.yaml
# Change all three images to where you pushed cluster/Dockerfile, and the entrypoint to your sweep.
# The results stay on the volume, so deleting the RayJob and applying it again resumes.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cjko-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: cjko
spec:
  # One command, which runs in /work. Whatever followed a ; or && would run in the submitter's pod.
  entrypoint: cjko sweep experiment=sensitivity ray.address=auto ray.wait=600
  shutdownAfterJobFinishes: true
  # KubeRay's own submitter takes the head's image, but not its pull policy or secrets. It would always pull `latest`.
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      containers:
        - name: ray-job-submitter
          image: cjko:latest
          imagePullPolicy: IfNotPresent
          resources:
            requests: {cpu: 500m, memory: 200Mi}
            limits: {cpu: "1", memory: 1Gi}
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    headGroupSpec:
      # The head runs the driver, and no trials.
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true", resources: '"{\"TPU\": 0}"'}
      template:
        spec:
          securityContext: {fsGroup: 1000}
          containers:
            - name: head
              image: cjko:latest
              imagePullPolicy: IfNotPresent
              workingDir: /work
              resources:
                limits: {cpu: "2", memory: 4Gi}
              volumeMounts:
                - {name: results, mountPath: /work}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: cjko-results}
    workerGroupSpecs:
      - groupName: solvers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {resources: '"{\"TPU\": 0}"'}
        template:
          spec:
            containers:
              - name: worker
                image: cjko:latest
                imagePullPolicy: IfNotPresent
                resources:
                  limits: {cpu: "4", memory: 6Gi}
