//go:build real

package deploy_test

import (
	"crypto/sha256"
	"debug/buildinfo"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

const (
	version = "v1.2.3-rc.1"
	// coldBuild allows for compiling every dependency again, without cgo and with -trimpath.
	coldBuild = 15 * time.Minute
)

func release(t *testing.T, args ...string) (dist string, result rig.Result) {
	t.Helper()
	script, err := filepath.Abs(filepath.Join(root, "deploy/release"))
	must.Succeed(t, err)
	cmd := exec.Command(script, args...)
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "DIST=out put")
	result, err = rig.Run(cmd, coldBuild)
	must.Succeed(t, err)
	return filepath.Join(cmd.Dir, "out put"), result
}

func TestReleaseScriptIsClean(t *testing.T) {
	output(t, exec.Command("shellcheck", filepath.Join(root, "deploy/release")))
}

func TestReleaseRefusesBadArguments(t *testing.T) {
	for args, says := range map[string]string{
		"":                             "the version '' is not like",
		"linux/amd64":                  "the version 'linux/amd64' is not like",
		version + " linux/amd64 linux": "unknown target 'linux'",
	} {
		dist, result := release(t, strings.Fields(args)...)
		if _, err := os.Stat(dist); result.Status != 2 || !strings.Contains(result.Stderr, says) || err == nil {
			t.Errorf("%q: want status 2, %q and no folder, got %s", args, says, result)
		}
	}
}

// TestBuilds has its two builds take turns, so that the second finds the first's in the cache.
func TestBuilds(t *testing.T) {
	t.Parallel()
	t.Run("release archive", testReleaseArchive)
	t.Run("the Dockerfile's command", testImageBuild)
}

func testReleaseArchive(t *testing.T) {
	dist, result := release(t, version, "linux/"+runtime.GOARCH)
	if result.Status != 0 {
		t.Fatal(result)
	}
	name := "scorestream_" + version + "_linux_" + runtime.GOARCH
	archive, err := os.ReadFile(filepath.Join(dist, name+".tar.gz"))
	must.Succeed(t, err)
	sums, err := os.ReadFile(filepath.Join(dist, "SHA256SUMS"))
	must.Succeed(t, err)
	if want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(archive), name); string(sums) != want {
		t.Errorf("SHA256SUMS is %q, want %q", sums, want)
	}

	elsewhere := t.TempDir()
	output(t, exec.Command("tar", "-xzf", filepath.Join(dist, name+".tar.gz"), "-C", elsewhere))
	path := filepath.Join(elsewhere, name, "scorestream")
	checkReleased(t, path)

	p := places{}
	listen := p.free(t)
	dev := exec.Command(path, "dev", "--demo", "--listen", listen, "--kafka-listen", p.free(t), "--redis-listen", p.free(t))
	dev.Dir, dev.Env = elsewhere, []string{}
	service := &rig.Service{Process: start(t, dev), URL: "http://" + listen}
	awaitScores(t, service)
	if _, page, err := service.Get("/"); !strings.Contains(string(page), "<title>") {
		t.Errorf("the page is %q: %v", page, err)
	}
	stopCleanly(t, service)
}

// testImageBuild runs the Dockerfile's go build on only what .dockerignore lets in.
func testImageBuild(t *testing.T) {
	dir := t.TempDir()
	copying := exec.Command("cp", append(append([]string{"-R"}, buildContext(t)...), dir)...)
	copying.Dir = root
	output(t, copying)
	build := exec.Command("sh", "-c", matches(`(?m)^RUN (.*go build.*)`, read(t, "deploy/Dockerfile"))[0])
	build.Dir = dir
	build.Env = append(os.Environ(), "TARGETOS=linux", "TARGETARCH="+runtime.GOARCH, "VERSION="+version)
	_, err := rig.Output(build, coldBuild)
	must.Succeed(t, err)
	checkReleased(t, filepath.Join(dir, "rootfs", loadImage(t).entrypoint[0]))
}

func checkReleased(t *testing.T, path string) {
	t.Helper()
	if got := output(t, exec.Command(path, "version")); !strings.HasPrefix(got, "scorestream "+version+" ") {
		t.Errorf("the version is %q, want %s", got, version)
	}
	info, err := buildinfo.ReadFile(path)
	must.Succeed(t, err)
	for _, setting := range []string{"-trimpath=true", "CGO_ENABLED=0"} {
		if !strings.Contains(info.String(), setting) {
			t.Errorf("built without %s: %v", setting, info.Settings)
		}
	}
	file, err := elf.Open(path)
	must.Succeed(t, err)
	defer func() { _ = file.Close() }()
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_INTERP || segment.Type == elf.PT_DYNAMIC {
			t.Errorf("the binary is not static: it has %s", segment.Type)
		}
	}
}
