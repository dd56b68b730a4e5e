package rig

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// Binary is a build of cmd/scorestream. It is a value: With gives a copy with more environment.
type Binary struct {
	Path string
	env  []string
	// root is the folder that it was built from, if that can change.
	root string
}

var builds = struct {
	sync.Mutex
	paths map[string]string
}{paths: map[string]string{}}

// Build builds the binary, once in this process for each list of go build flags. Call RemoveBuilds at the end.
func Build(flags ...string) (Binary, error) {
	builds.Lock()
	defer builds.Unlock()
	key := strings.Join(flags, "\x00")
	root, err := Root()
	if err != nil {
		return Binary{}, err
	}
	if path, ok := builds.paths[key]; ok {
		return Binary{Path: path, root: root}, nil
	}
	dir, err := os.MkdirTemp("", "scorestream-bin-")
	if err != nil {
		return Binary{}, err
	}
	path := filepath.Join(dir, "scorestream")
	cmd := exec.Command("go", slices.Concat([]string{"build", "-o", path}, flags, []string{"./cmd/scorestream"})...)
	cmd.Dir = root
	if _, err := Output(cmd, 10*time.Minute); err != nil {
		_ = os.RemoveAll(dir)
		return Binary{}, err
	}
	builds.paths[key] = path
	return Binary{Path: path, root: root}, nil
}

// RemoveBuilds deletes what Build made.
func RemoveBuilds() {
	builds.Lock()
	defer builds.Unlock()
	for _, path := range builds.paths {
		_ = os.RemoveAll(filepath.Dir(path))
	}
	clear(builds.paths)
}

// With returns a copy whose processes also get these NAME=value settings.
func (b Binary) With(env ...string) Binary {
	b.env = slices.Concat(b.env, env)
	return b
}

// Command prepares a process, for callers who set its input or folder before Run or StartProcess.
// It inherits no SCORESTREAM_ variable, which could point a test at the developer's own servers.
func (b Binary) Command(args ...string) *exec.Cmd {
	b.listSources()
	cmd := exec.Command(b.Path, args...)
	inherited := slices.DeleteFunc(os.Environ(), func(s string) bool { return strings.HasPrefix(s, "SCORESTREAM_") })
	cmd.Env = slices.Concat(inherited, b.env)
	return cmd
}

// listSources makes go test forget a cached result when the binary's source changes. It knows only of the packages
// that a test imports, and of the folders that the test itself opens after TestMain has begun to run it.
func (b Binary) listSources() {
	if b.root == "" {
		return
	}
	for _, dir := range []string{"cmd", "consumer", "internal", "schemas", "scoring", "state"} {
		_ = filepath.WalkDir(filepath.Join(b.root, dir), func(string, fs.DirEntry, error) error { return nil })
	}
}

// Run runs a command that ends by itself. A status other than 0 is a result, not an error.
func (b Binary) Run(args ...string) (Result, error) { return Run(b.Command(args...), startTimeout) }
