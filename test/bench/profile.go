package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/scorestream/scorestream/test/rig"
)

// profile collects the service's CPU profile from the start of a run until stop is called.
// It does so in slices, since a profile's length must be given before the run's is known.
func (b *bench) profile(ctx context.Context, j *job, running *instance, started <-chan struct{}) (stop func() error) {
	if running.pprofAddr == "" {
		return func() error { return nil }
	}
	ended := make(chan struct{})
	var group errgroup.Group
	group.Go(func() error {
		select {
		case <-started:
		case <-ended:
			return nil
		}
		for slice := 0; ; slice++ {
			path := filepath.Join(b.dir, fmt.Sprintf("%s.%s.%d.pprof", j.workload.name, j.name, slice))
			if err := download(ctx, "http://"+running.pprofAddr+"/debug/pprof/profile?seconds=2", path); err != nil {
				return fmt.Errorf("take a CPU profile: %w", err)
			}
			select {
			case <-ended:
				return nil
			default:
			}
		}
	})
	return func() error {
		close(ended)
		return group.Wait()
	}
}

func download(ctx context.Context, url, path string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, body)
	}
	return os.WriteFile(path, body, 0o600)
}

// mergeProfiles joins the slices of a workload's runs, if there are any, into one file.
func (b *bench) mergeProfiles(workload string) error {
	parts, err := filepath.Glob(filepath.Join(b.dir, workload+".*.pprof"))
	if err != nil || len(parts) == 0 {
		return err
	}
	if err := os.MkdirAll(b.CPUProfile, 0o755); err != nil {
		return err
	}
	path := filepath.Join(b.CPUProfile, workload+".pprof")
	args := append([]string{"tool", "pprof", "-proto", "-output", path}, parts...)
	if _, err := rig.Output(exec.Command("go", args...), b.Timeout); err != nil {
		return err
	}
	log.Print("saved ", path)
	for _, part := range parts {
		if err := os.Remove(part); err != nil {
			return err
		}
	}
	return nil
}
