//go:build real

package interop_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const examples = "../../examples/"

// client holds the command lines of one language's examples.
type client struct{ detector, dashboard []string }

var (
	java, python client
	kcat         = client{[]string{examples + "kcat/detector.sh"}, []string{examples + "kcat/dashboard.sh"}}
)

// installJava builds a copy with the documented command, so that nothing is written into the tree.
func installJava() error {
	const pom = examples + "java/pom.xml"
	sources, err := filepath.Glob(examples + "java/src/main/java/example/*.java")
	if err != nil {
		return err
	}
	inputs := slices.Concat(sources, []string{pom, examples + "java/src/main/resources/simplelogger.properties"})
	dir, err := rig.Cached("java-example", inputs, func(dir string) error {
		if err := os.CopyFS(dir, os.DirFS(examples+"java")); err != nil {
			return err
		}
		if err := os.RemoveAll(filepath.Join(dir, "target")); err != nil {
			return err
		}
		_, err := rig.Output(exec.Command("mvn", "-B", "-q", "-f", dir), 10*time.Minute)
		return err
	})
	classPath := filepath.Join(dir, "target/classes") + ":" + filepath.Join(dir, "target/dependency/*")
	command := func(class string) []string {
		return slices.Concat([]string{"java"}, rig.QuickJVM, []string{"-cp", classPath, class})
	}
	java = client{command("example.Detector"), command("example.Dashboard")}
	return err
}

func installPython() error {
	dir, err := rig.Virtualenv("python-example", examples+"python/requirements.txt")
	command := func(script string) []string {
		return []string{filepath.Join(dir, "bin/python"), "-B", examples + "python/" + script}
	}
	python = client{command("detector.py"), command("dashboard.py")}
	return err
}

func (d deployment) command(argv []string, input string, args ...string) *exec.Cmd {
	cmd := exec.Command(argv[0], slices.Concat(argv[1:], args)...)
	cmd.Env = append(os.Environ(), "SCORESTREAM_BROKERS="+strings.Join(d.brokers, ","), "SCORESTREAM_NAMESPACE="+d.namespace)
	cmd.Stdin = strings.NewReader(input)
	return cmd
}

// send runs a client's detector, which must succeed.
func (d deployment) send(t *testing.T, c client, input string, args ...string) {
	t.Helper()
	_, err := rig.Output(d.command(c.detector, input, args...), patience)
	must.Succeed(t, err)
}

// watch runs a client's dashboard until check is content with the last value printed for each key.
func (d deployment) watch(t *testing.T, c client, check func(shown map[string][]byte) error, args ...string) {
	t.Helper()
	dashboard, err := rig.StartProcess(d.command(c.dashboard, "", args...))
	must.Succeed(t, err)
	defer dashboard.Kill()
	must.Succeed(t, dashboard.Await(patience, func() error {
		shown := map[string][]byte{}
		for line := range strings.Lines(dashboard.Stdout()) {
			key, value, _ := strings.Cut(line, "\t")
			shown[key] = []byte(value)
		}
		return check(shown)
	}))
}
