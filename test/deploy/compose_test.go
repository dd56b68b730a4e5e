package deploy_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func loadCompose(t *testing.T, profile string, env ...string) *types.Project {
	t.Helper()
	options, err := cli.NewProjectOptions([]string{filepath.Join(root, "docker-compose.yml")},
		cli.WithProfiles(strings.Fields(profile)), cli.WithEnv(env))
	must.Succeed(t, err)
	project, err := options.LoadProject(t.Context())
	must.Succeed(t, err)
	return project
}

func environment(service types.ServiceConfig) (env []string) {
	for name, value := range service.Environment {
		env = append(env, name+"="+*value)
	}
	return env
}

func composeContainer(service types.ServiceConfig, p places) container {
	for _, volume := range service.Volumes {
		p[volume.Target] = volume.Source
	}
	return container{places: p, env: environment(service)}
}

func TestComposeProfiles(t *testing.T) {
	for profile, want := range map[string]string{
		"":           "kafka redis scorestream",
		"demo":       "demo kafka redis scorestream",
		"monitoring": "grafana kafka prometheus redis scorestream",
		"notify":     "alertmanager kafka notify redis scorestream",
		"*":          "alertmanager demo grafana kafka notify prometheus redis scorestream",
	} {
		if got := strings.Join(loadCompose(t, profile).ServiceNames(), " "); got != want {
			t.Errorf("profile %q starts %s, want %s", profile, got, want)
		}
	}
}

func TestComposeServices(t *testing.T) {
	for name, service := range loadCompose(t, "*").Services {
		if service.Build != nil {
			_, err := os.Stat(filepath.Join(service.Build.Context, service.Build.Dockerfile))
			must.Succeed(t, err)
		} else if !pinned.MatchString(service.Image) {
			t.Errorf("%s: the image %q is not pinned, or names a registry", name, service.Image)
		}
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s: port %s is published on %q", name, port.Published, port.HostIP)
			}
		}
		if health := service.HealthCheck; len(service.Ports) > 0 && (health == nil || health.Disable || len(health.Test) < 2) {
			t.Errorf("%s has no health check", name)
		}
		for other, dependency := range service.DependsOn {
			if dependency.Condition != types.ServiceConditionHealthy {
				t.Errorf("%s does not wait until %s is healthy", name, other)
			}
		}
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); volume.Type == types.VolumeTypeBind && (err != nil || !volume.ReadOnly) {
				t.Errorf("%s: %s must exist and be read-only: %v", name, volume.Source, err)
			}
		}
	}
}

func TestComposeKeepsDataInVolumes(t *testing.T) {
	services := loadCompose(t, "").Services
	redis := services["redis"].Command
	for name, dir := range map[string]string{
		"kafka": *services["kafka"].Environment["KAFKA_LOG_DIRS"],
		"redis": redis[slices.Index(redis, "--dir")+1],
	} {
		if !slices.ContainsFunc(services[name].Volumes, func(v types.ServiceVolumeConfig) bool {
			return v.Type == types.VolumeTypeVolume && v.Source != "" && v.Target == dir
		}) {
			t.Errorf("%s writes to %s, which is no named volume", name, dir)
		}
	}
}

func TestComposeAdvertisesThePublishedPort(t *testing.T) {
	kafka := loadCompose(t, "", "KAFKA_PORT=29092").Services["kafka"]
	port := kafka.Ports[0]
	for name, want := range map[string]string{
		"KAFKA_LISTENERS":            fmt.Sprintf("HOST://:%d", port.Target),
		"KAFKA_ADVERTISED_LISTENERS": "HOST://" + port.HostIP + ":" + port.Published,
	} {
		if got := *kafka.Environment[name]; port.Published != "29092" || !slices.Contains(strings.Split(got, ","), want) {
			t.Errorf("%s is %s, but %s is published", name, got, port.Published)
		}
	}
}

func TestComposeServiceOnEmbeddedServers(t *testing.T) {
	t.Parallel()
	kafka, redis := startFakes(t)
	runComposeService(t, loadCompose(t, "*"), places{"kafka:19092": kafka.Brokers[0], "redis:6379": redis.Addr})
}

// runComposeService starts the service and the demo, and returns once both kinds of score flow.
func runComposeService(t *testing.T, project *types.Project, p places) *rig.Service {
	t.Helper()
	config, demo := project.Services["scorestream"], project.Services["demo"]
	port := config.Ports[0].Target
	p.free(t, fmt.Sprintf(":%d", port), fmt.Sprintf("scorestream:%d", port))
	c := composeContainer(config, p)
	// On loopback the binary would start without this, but not in a container.
	if c.variable("SCORESTREAM_NO_AUTH") != "true" {
		t.Error("the service listens beyond loopback, and has neither a token nor SCORESTREAM_NO_AUTH")
	}
	service := c.serve(t, config.Command)
	output(t, c.command(t, config.HealthCheck.Test[1:]...))
	output(t, c.command(t, loadImage(t).healthcheck...))

	for host, want := range map[string]int{"scorestream:8080": http.StatusOK, "localhost:8080": http.StatusOK, "other.example": http.StatusForbidden} {
		if got := status(t, service.URL+"/v1/scans", map[string]string{"Host": host}); got != want {
			t.Errorf("the API as %s answers %d, want %d", host, got, want)
		}
	}
	composeContainer(demo, p).start(t, demo.Command, "SCORESTREAM_BROKERS")
	awaitScores(t, service)
	return service
}

func awaitScores(t *testing.T, service *rig.Service) {
	t.Helper()
	must.Succeed(t, service.Await(patience, func() error {
		_, body, err := service.Get("/metrics")
		if err == nil && len(matches(`(?m)^scorestream_scores_published_total\S+ ([1-9])`, string(body))) < 2 {
			err = errors.New("not both kinds of score have been published")
		}
		return err
	}))
}
