package rig

import (
	"archive/zip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// ReleaseCommit is the last release: what later commits must stay compatible with, and are measured against.
const ReleaseCommit = "b20b945"

// Release returns the release's own binary. It is built on first use, and then kept in the user's cache folder.
func Release() (Binary, error) {
	source, err := ReleaseSource()
	if err != nil {
		return Binary{}, err
	}
	dir, err := Cached("release-"+ReleaseCommit, nil, func(dir string) error {
		// The build is shared by every later run, so it must not take the race detector from this one's GOFLAGS.
		cmd := exec.Command("go", "build", "-race=false", "-buildvcs=false", "-o", dir, "./cmd/scorestream")
		cmd.Dir = source
		_, err := Output(cmd, 10*time.Minute)
		return err
	})
	if err != nil {
		return Binary{}, err
	}
	return Binary{Path: filepath.Join(dir, "scorestream")}, nil
}

// ReleaseSource returns a folder with the release's files. It is shared, so write nothing to it.
func ReleaseSource() (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	return Cached("source-"+ReleaseCommit, nil, func(dir string) error { return exportCommit(root, ReleaseCommit, dir) })
}

// exportCommit writes the files of a clone's commit into dir.
func exportCommit(clone, commit, dir string) error {
	path := filepath.Join(dir, "commit.zip")
	defer func() { _ = os.Remove(path) }()
	if _, err := Output(exec.Command("git", "-C", clone, "archive", "--output", path, commit), time.Minute); err != nil {
		return fmt.Errorf("commit %s is not in the clone at %s; a shallow clone gets it with git fetch --unshallow: %w", commit, clone, err)
	}
	archive, err := zip.OpenReader(path)
	if err != nil {
		return err
	}
	defer func() { _ = archive.Close() }()
	return os.CopyFS(dir, archive)
}
