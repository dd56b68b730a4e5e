package deploy_test

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

const manual, notifierManual = "docs/deployment.md", "docs/notifications.md"

// otherPrograms lists the flags that a file passes to something other than scorestream.
var otherPrograms = map[string]string{
	"docker-compose.yml": "--bootstrap-server --list --dir --appendonly --maxmemory-policy",
	"deploy/Dockerfile":  "--build-arg --platform --from --interval --timeout --start-period",
	"deploy/release":     "--owner --group --numeric-owner",
	manual:               "--build --build-arg --wait --profile --volumes --from-literal --ignore-missing",
}

func deployedFiles(t *testing.T) []string {
	t.Helper()
	files := []string{"docker-compose.yml", manual}
	must.Succeed(t, fs.WalkDir(os.DirFS(root), "deploy", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return err
	}))
	return files
}

// demandKnown fails for each name in the deployed files that is not known, and if there is no name at all.
func demandKnown(t *testing.T, pattern string, known []string) {
	t.Helper()
	seen := 0
	for _, file := range deployedFiles(t) {
		for _, name := range matches(pattern, read(t, file)) {
			if seen++; !slices.Contains(known, name) && !slices.Contains(strings.Fields(otherPrograms[file]), name) {
				t.Errorf("%s names %s, which the binary does not have", file, name)
			}
		}
	}
	if seen == 0 {
		t.Errorf("nothing matches %s", pattern)
	}
}

func TestCommandsFlagsAndVariablesExist(t *testing.T) {
	t.Parallel()
	const flag, variable = `(?:^|[^\w-])(--[a-z][a-z-]*)`, `\b(SCORESTREAM_[A-Z_]+)`
	commands := matches(`(?m)^  ([a-z]+)  `, output(t, binary.Command("--help")))
	demandKnown(t, "[`\"/]scorestream ([a-z]+)", commands)

	// A container runs one of these, and would silently ignore a variable that only another command has.
	var served, all string
	for _, command := range commands {
		help := output(t, binary.Command(command, "--help"))
		if all += help; slices.Contains([]string{"run", "notify", "demo", "healthcheck"}, command) {
			served += help
		}
	}
	demandKnown(t, flag, matches(flag, all))
	demandKnown(t, variable, matches(variable, served))
}

func TestMetricsExistAndAreInTheManual(t *testing.T) {
	t.Parallel()
	kafka, redis := startFakes(t)
	service, err := binary.Start("run", "--brokers", kafka.Brokers[0], "--redis", "redis://"+redis.Addr)
	must.Succeed(t, err)
	defer service.Kill()
	_, body, err := service.Get("/metrics")
	must.Succeed(t, err)
	config := must.Write(t, t.TempDir(), "notify.yaml", `{receivers: {r: {alertmanager: {urls: ["`+service.URL+`"]}}},
  alerts: [{name: a, kind: scan, below: 80, to: [r]}]}`)
	notifier, err := binary.Start("notify", "--config", config, "--brokers", kafka.Brokers[0], "--redis", "redis://"+redis.Addr)
	must.Succeed(t, err)
	defer notifier.Kill()
	_, ofNotifier, err := notifier.Get("/metrics")
	must.Succeed(t, err)
	body = append(body, ofNotifier...)

	families := matches(`(?m)^# TYPE (\w+)`, string(body))
	demandKnown(t, `\b((?:scorestream|process|go)_[a-z_]*[a-z])\b`, append(matches(`(?m)^(\w+)`, string(body)), families...))
	rows := matches("(?m)^\\| `(\\w+)`", read(t, manual)+read(t, notifierManual))
	for _, family := range families {
		if strings.HasPrefix(family, "scorestream_") && !slices.Contains(rows, family) {
			t.Errorf("the manual has no row for %s", family)
		}
	}
	labels := append(matches(`[{,](\w+)="`, string(body)), "job", "namespace", "instance")
	demandKnown(t, `(?:\bby \((?:job, namespace, )?|\$labels\.|"\{\{)(\w+)`, labels)
}

func alertNames(t *testing.T) []string {
	t.Helper()
	return matches(`- alert: (\w+)`, read(t, "deploy/prometheus/alerts.yaml"))
}

func TestManualListsTheAlerts(t *testing.T) {
	if got, want := matches("(?m)^\\| `(Scorestream\\w+)`", read(t, manual)+read(t, notifierManual)), alertNames(t); !slices.Equal(got, want) {
		t.Errorf("the manual lists %v, want %v", got, want)
	}
}
