package deploy_test

import (
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// places maps the addresses and paths of a container's world to loopback addresses and local paths.
type places map[string]string

var address = regexp.MustCompile(`[\w.-]*:\d{4,5}\b`)

// free gives some spellings of one address a new loopback address, and returns it.
func (p places) free(t *testing.T, spellings ...string) string {
	t.Helper()
	addr, err := rig.FreeAddr()
	must.Succeed(t, err)
	for _, spelling := range spellings {
		p[spelling] = addr
	}
	return addr
}

// move fails on an address that it does not know, so that nothing reaches beyond the test's own servers.
func (p places) move(t *testing.T, texts ...string) []string {
	t.Helper()
	var paths []string
	for _, from := range slices.Sorted(maps.Keys(p)) {
		if strings.HasPrefix(from, "/") {
			paths = append(paths, from, p[from])
		}
	}
	moved := make([]string, len(texts))
	for i, text := range texts {
		text = address.ReplaceAllStringFunc(text, func(addr string) string {
			if p[addr] == "" {
				t.Fatalf("%q names %s, which is none of %v", texts[i], addr, slices.Sorted(maps.Keys(p)))
			}
			return p[addr]
		})
		moved[i] = strings.NewReplacer(paths...).Replace(text)
	}
	return moved
}

// container is the binary with the environment that a container of its image would have.
type container struct {
	places places
	env    []string
}

// command prepares a command line, such as a health check's, inside the container.
func (c container) command(t *testing.T, argv ...string) *exec.Cmd {
	t.Helper()
	if entrypoint := loadImage(t).entrypoint; argv[0] != entrypoint[0] {
		t.Fatalf("the image holds only %s, not %s", entrypoint[0], argv[0])
	}
	cmd := exec.Command(binary.Path, c.places.move(t, argv[1:]...)...)
	cmd.Env = c.places.move(t, slices.Concat(loadImage(t).env, c.env)...)
	return cmd
}

// start passes arguments to the entry point. It demands the variables whose default is some other server's address.
func (c container) start(t *testing.T, args []string, needed ...string) *rig.Process {
	t.Helper()
	for _, name := range needed {
		if c.variable(name) == "" {
			t.Fatalf("%s is not set", name)
		}
	}
	return start(t, c.command(t, slices.Concat(loadImage(t).entrypoint, args)...))
}

// serve starts the service and waits until it is ready.
func (c container) serve(t *testing.T, args []string) *rig.Service {
	t.Helper()
	process := c.start(t, args, "SCORESTREAM_BROKERS", "SCORESTREAM_REDIS", "SCORESTREAM_LISTEN")
	service := &rig.Service{Process: process, URL: "http://" + c.places[c.variable("SCORESTREAM_LISTEN")]}
	must.Succeed(t, service.AwaitReady())
	return service
}

func (c container) variable(name string) (value string) {
	for _, setting := range c.env {
		if rest, found := strings.CutPrefix(setting, name+"="); found {
			value = rest
		}
	}
	return value
}

func start(t *testing.T, cmd *exec.Cmd) *rig.Process {
	t.Helper()
	process, err := rig.StartProcess(cmd)
	must.Succeed(t, err)
	t.Cleanup(process.Kill)
	rig.LogOnFailure(t, cmd.Path, process.Logs)
	return process
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	stdout, err := rig.Output(cmd, patience)
	must.Succeed(t, err)
	return stdout
}

func stopCleanly(t *testing.T, service *rig.Service) {
	t.Helper()
	result, err := service.Stop()
	must.Succeed(t, err)
	if result.Status != 0 {
		t.Errorf("after SIGTERM: %s", result)
	}
}

func startFakes(t *testing.T) (*rig.Kafka, *rig.Redis) {
	t.Helper()
	kafka, err := rig.StartFakeKafka()
	must.Succeed(t, err)
	t.Cleanup(kafka.Close)
	redis, err := rig.StartFakeRedis()
	must.Succeed(t, err)
	t.Cleanup(redis.Close)
	return kafka, redis
}
