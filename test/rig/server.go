package rig

import (
	"os"
	"os/exec"
	"strings"
	"sync"
)

// server is a process that can be killed and started again on the same ports and folder.
type server struct {
	dir  string
	argv []string

	mu   sync.Mutex
	runs []*Process
}

func (s *server) launch() error {
	cmd := exec.Command(s.argv[0], s.argv[1:]...)
	cmd.Dir = s.dir
	p, err := StartProcess(cmd)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runs = append(s.runs, p)
	return nil
}

func (s *server) current() *Process {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.runs) == 0 {
		return nil
	}
	return s.runs[len(s.runs)-1]
}

// PID returns the id of the server's latest process.
func (s *server) PID() int { return s.current().PID() }

// Signal sends sig to the server: SIGSTOP freezes it and SIGCONT resumes it.
func (s *server) Signal(sig os.Signal) error { return s.current().Signal(sig) }

// Kill ends the server as kill -9 does, and keeps its folder.
func (s *server) Kill() {
	if p := s.current(); p != nil {
		p.Kill()
	}
}

// Logs returns what the server printed, over all its restarts.
func (s *server) Logs() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var logs strings.Builder
	for _, p := range s.runs {
		logs.WriteString(p.Logs())
	}
	return logs.String()
}

func (s *server) remove() {
	s.Kill()
	_ = os.RemoveAll(s.dir)
}
