package rig

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// Root returns the folder of go.mod, looking upwards from the working directory.
func Root() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return "", errors.New("no go.mod at or above the working directory: run this inside the repository")
		}
		dir = parent
	}
}

// Cached returns a folder of the user's cache that fill has filled, once for each content of the input files.
// One process fills at a time, which also keeps two Mavens out of one local repository.
func Cached(name string, inputs []string, fill func(dir string) error) (string, error) {
	digest := sha256.New()
	for _, input := range inputs {
		data, err := os.ReadFile(input)
		if err != nil {
			return "", err
		}
		digest.Write(data)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	cache = filepath.Join(cache, "scorestream")
	dir := filepath.Join(cache, fmt.Sprintf("%s-%x", name, digest.Sum(nil)[:6]))
	// A marker and not a rename, since a Python environment cannot be moved.
	marker := filepath.Join(dir, ".complete")
	filled := func() bool {
		_, err := os.Stat(marker)
		return err == nil
	}
	if filled() {
		return dir, nil
	}

	if err := os.MkdirAll(cache, 0o755); err != nil {
		return "", err
	}
	lock, err := os.Create(filepath.Join(cache, "fill.lock"))
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }()
	if err := lockFile(lock); err != nil {
		return "", err
	}
	if filled() {
		return dir, nil
	}
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o755)); err != nil {
		return "", err
	}
	if err := fill(dir); err != nil {
		return "", fmt.Errorf("install %s: %w", name, err)
	}
	return dir, os.WriteFile(marker, nil, 0o644)
}

// Jars returns a class path with the dependencies of a pom, given relative to Root. Maven fetches them on first use.
func Jars(name, pom string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	pom = filepath.Join(root, pom)
	dir, err := Cached(name, []string{pom}, func(dir string) error {
		_, err := Output(exec.Command("mvn", "-B", "-q", "-f", pom,
			"dependency:copy-dependencies", "-DoutputDirectory="+dir), 10*time.Minute)
		return err
	})
	return filepath.Join(dir, "*"), err
}

// Virtualenv returns the folder of a cached Python environment that holds some requirements.
func Virtualenv(name, requirements string) (string, error) {
	return Cached(name, []string{requirements}, func(dir string) error {
		_, err := Output(exec.Command("python3", "-m", "venv", dir), 5*time.Minute)
		if err == nil {
			_, err = Output(exec.Command(filepath.Join(dir, "bin/pip"), "install", "-r", requirements), 10*time.Minute)
		}
		return err
	})
}
