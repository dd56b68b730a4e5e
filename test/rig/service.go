package rig

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"syscall"
	"time"
)

// Service is a process of the run or dev command. End it with Stop or Kill.
type Service struct {
	*Process
	// URL is the root of its HTTP server, with no trailing slash.
	URL string
}

// Launch starts the binary with args and a free --listen address, and does not wait for it.
func (b Binary) Launch(args ...string) (*Service, error) {
	addr, err := FreeAddr()
	if err != nil {
		return nil, err
	}
	p, err := StartProcess(b.Command(slices.Concat(args, []string{"--listen", addr})...))
	if err != nil {
		return nil, err
	}
	return &Service{Process: p, URL: "http://" + addr}, nil
}

// Start launches the binary and waits until it is ready.
func (b Binary) Start(args ...string) (*Service, error) {
	s, err := b.Launch(args...)
	if err != nil {
		return nil, err
	}
	if err := s.AwaitReady(); err != nil {
		s.Kill()
		return nil, err
	}
	return s, nil
}

// AwaitReady waits until /readyz answers 200.
func (s *Service) AwaitReady() error {
	return s.Await(90*time.Second, func() error {
		status, body, err := s.Get("/readyz")
		if err == nil && status != http.StatusOK {
			err = fmt.Errorf("/readyz answers %d: %s", status, body)
		}
		return err
	})
}

// Get returns the status and body of a path.
func (s *Service) Get(path string) (int, []byte, error) {
	client := http.Client{Timeout: 10 * time.Second}
	response, err := client.Get(s.URL + path)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	return response.StatusCode, body, err
}

// Stop sends SIGTERM and waits. A service that takes over a minute is killed, and that is an error.
func (s *Service) Stop() (Result, error) {
	defer s.Kill()
	if err := s.Signal(syscall.SIGTERM); err != nil {
		return Result{}, fmt.Errorf("stop the service: %w\n%s", err, Tail(s.Logs()))
	}
	return s.Wait(time.Minute)
}
