package deploy_test

import (
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"

	"github.com/scorestream/scorestream/test/rig/must"
)

const (
	base      = "deploy/kubernetes/base"
	autoscale = "deploy/kubernetes/autoscale"
)

type typed struct{ APIVersion, Kind string }

// kustomization and scaledObject hold the fields that the manifests use of Kustomize's and KEDA's types.
type kustomization struct {
	typed
	Resources          []string
	Images             []struct{ Name, NewName, NewTag string }
	ConfigMapGenerator []generator
	Patches            []struct {
		Target struct{ Kind, Name string }
		Patch  string
	}
}

type generator struct {
	Name        string
	Envs, Files []string
}

type scaledObject struct {
	typed
	Metadata struct{ Name string }
	Spec     struct {
		ScaleTargetRef                   struct{ Name string }
		MinReplicaCount, MaxReplicaCount int
		Triggers                         []struct {
			Type     string
			Metadata struct{ ServerAddress, Query, Threshold, IgnoreNullValues string }
		}
	}
}

type manifests struct {
	base, autoscale kustomization
	deployment      appsv1.Deployment
	service         corev1.Service
	budget          policyv1.PodDisruptionBudget
	secret          corev1.Secret
	scaling         scaledObject
}

func loadManifests(t *testing.T) *manifests {
	t.Helper()
	m := &manifests{}
	decodeStrictly(t, &m.base, base, "kustomization.yaml")
	decodeStrictly(t, &m.deployment, base, "deployment.yaml")
	decodeStrictly(t, &m.service, base, "service.yaml")
	decodeStrictly(t, &m.budget, base, "disruption-budget.yaml")
	decodeStrictly(t, &m.secret, "deploy/kubernetes/secret.example.yaml")
	decodeStrictly(t, &m.autoscale, autoscale, "kustomization.yaml")
	decodeStrictly(t, &m.scaling, autoscale, "scaled-object.yaml")
	return m
}

func (m *manifests) configMap(t *testing.T, name string) generator {
	t.Helper()
	i := slices.IndexFunc(m.base.ConfigMapGenerator, func(g generator) bool { return g.Name == name })
	if i < 0 {
		t.Fatalf("no ConfigMap %s is generated", name)
	}
	return m.base.ConfigMapGenerator[i]
}

// container resolves the pod's references as a kubelet does.
func (m *manifests) container(t *testing.T, p places) container {
	t.Helper()
	pod, c := m.deployment.Spec.Template.Spec, container{places: p}
	for _, from := range pod.Containers[0].EnvFrom {
		switch {
		case from.ConfigMapRef != nil:
			c.env = append(c.env, matches(`(?m)^([^#\n].*)`, read(t, base, m.configMap(t, from.ConfigMapRef.Name).Envs[0]))...)
		case from.SecretRef.Name == m.secret.Name:
			for name, value := range m.secret.StringData {
				c.env = append(c.env, name+"="+value)
			}
		default:
			t.Fatalf("there is no Secret %s", from.SecretRef.Name)
		}
	}
	for _, variable := range pod.Containers[0].Env {
		c.env = append(c.env, variable.Name+"="+variable.Value)
	}
	for _, mount := range pod.Containers[0].VolumeMounts {
		i := slices.IndexFunc(pod.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })
		if i < 0 {
			t.Fatalf("there is no volume %s", mount.Name)
		}
		if source := pod.Volumes[i].ConfigMap; source != nil {
			for _, file := range m.configMap(t, source.Name).Files {
				p[mount.MountPath+"/"+file] = filepath.Join(root, base, file)
			}
		}
	}
	return c
}

func TestManifestsFitTogether(t *testing.T) {
	m := loadManifests(t)
	pod := m.deployment.Spec.Template
	c, name := pod.Spec.Containers[0], m.deployment.Name
	port := c.Ports[0]
	partitions := matches(`--partitions=(\d+)`, output(t, binary.Command("run", "--help")))[0]
	for _, fact := range []struct {
		what      string
		got, want any
	}{
		{"resources", m.base.Resources, "[deployment.yaml service.yaml disruption-budget.yaml]"},
		{"resources with scaling", m.autoscale.Resources, "[../base scaled-object.yaml]"},
		{"Deployment's type", m.deployment.GroupVersionKind(), appsv1.SchemeGroupVersion.WithKind("Deployment")},
		{"Service's type", m.service.GroupVersionKind(), corev1.SchemeGroupVersion.WithKind("Service")},
		{"Secret's type", m.secret.GroupVersionKind(), corev1.SchemeGroupVersion.WithKind("Secret")},
		{"budget's type", m.budget.GroupVersionKind(), policyv1.SchemeGroupVersion.WithKind("PodDisruptionBudget")},
		{"scaling's type", m.scaling.typed, typed{"keda.sh/v1alpha1", "ScaledObject"}},
		{"Deployment's selector", m.deployment.Spec.Selector.MatchLabels, pod.Labels},
		{"Service's selector", m.service.Spec.Selector, pod.Labels},
		{"budget's selector", m.budget.Spec.Selector.MatchLabels, pod.Labels},
		{"Service's target", m.service.Spec.Ports[0].TargetPort.String(), port.Name},
		{"scraped port", pod.Annotations["prometheus.io/port"], port.ContainerPort},
		{"renamed image", m.base.Images[0].Name, c.Image},
		{"user", fmt.Sprint(*pod.Spec.SecurityContext.RunAsUser, ":", *pod.Spec.SecurityContext.RunAsGroup), loadImage(t).user},
		{"requests", slices.Sorted(maps.Keys(c.Resources.Requests)), "[cpu memory]"},
		{"limits", slices.Sorted(maps.Keys(c.Resources.Limits)), "[memory]"},
		{"secrets in the example", slices.Max(slices.Collect(maps.Values(m.secret.StringData))), ""},
		{"scaled Deployment", m.scaling.Spec.ScaleTargetRef.Name, name},
		{"patched Deployment", m.autoscale.Patches[0].Target.Name, name},
		{"fewest pods", m.scaling.Spec.MinReplicaCount, *m.deployment.Spec.Replicas},
		{"most pods", m.scaling.Spec.MaxReplicaCount, partitions},
	} {
		if fmt.Sprint(fact.got) != fmt.Sprint(fact.want) {
			t.Errorf("%s: got %v, want %v", fact.what, fact.got, fact.want)
		}
	}
}

func TestPodServesWithItsOwnEnvironment(t *testing.T) {
	t.Parallel()
	m := loadManifests(t)
	for name := range m.secret.StringData {
		if name != "SCORESTREAM_KAFKA_PASSWORD" { // It goes with the SASL settings, which are commented out.
			m.secret.StringData[name] = "value-of-" + name
		}
	}
	kafka, redis := startFakes(t)
	redis.Fake.RequireAuth(m.secret.StringData["SCORESTREAM_REDIS_PASSWORD"])
	spec := m.deployment.Spec.Template.Spec.Containers[0]
	p := places{"kafka:9092": kafka.Brokers[0], "redis:6379": redis.Addr}
	p.free(t, fmt.Sprintf(":%d", spec.Ports[0].ContainerPort))
	service := m.container(t, p).serve(t, spec.Args)

	probe := func(probe *corev1.Probe) int {
		if port := probe.HTTPGet.Port.String(); port != spec.Ports[0].Name {
			t.Errorf("a probe asks the port %s", port)
		}
		return status(t, service.URL+probe.HTTPGet.Path, nil)
	}
	const ok = http.StatusOK
	got := []int{
		probe(spec.StartupProbe), probe(spec.LivenessProbe), probe(spec.ReadinessProbe), status(t, service.URL+"/metrics", nil),
		status(t, service.URL+"/v1/scans", nil),
		status(t, service.URL+"/v1/scans", map[string]string{"Authorization": "Bearer " + m.secret.StringData["SCORESTREAM_READ_TOKEN"]}),
	}
	if want := []int{ok, ok, ok, ok, http.StatusUnauthorized, ok}; !slices.Equal(got, want) {
		t.Errorf("the three probes, the metrics, and the API without and with a token answer %v, want %v", got, want)
	}

	redis.Fake.SetError("ERR an outage")
	must.Succeed(t, service.Await(patience, func() error {
		if probe(spec.ReadinessProbe) == ok {
			return fmt.Errorf("%s succeeds without Redis", spec.ReadinessProbe.HTTPGet.Path)
		}
		return nil
	}))
	if probe(spec.LivenessProbe) != ok {
		t.Error("an outage of Redis would restart the pod")
	}
	redis.Fake.SetError("")
	must.Succeed(t, service.AwaitReady())
	stopCleanly(t, service)
}
