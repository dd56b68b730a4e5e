package rig

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
)

// Process is a child process whose output is kept.
type Process struct {
	cmd                  *exec.Cmd
	stdout, stderr, both buffer
	done                 chan struct{}
}

// Result is what a finished process left.
type Result struct {
	Stdout, Stderr string
	// Status is the exit status, or -1 if a signal ended the process.
	Status int
}

func (r Result) String() string {
	return fmt.Sprintf("exit status %d\nstdout:\n%s\nstderr:\n%s", r.Status, Tail(r.Stdout), Tail(r.Stderr))
}

// StartProcess starts cmd, taking over its standard output and error.
func StartProcess(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, done: make(chan struct{})}
	cmd.Stdout = io.MultiWriter(&p.stdout, &p.both)
	cmd.Stderr = io.MultiWriter(&p.stderr, &p.both)
	cmd.WaitDelay = 5 * time.Second // a grandchild may keep the pipes open
	dieWithParent(cmd)
	started := make(chan error)
	go func() {
		// Linux sends the death signal when the parent *thread* ends, so keep this one until the child has.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.done)
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait() // the status stays in ProcessState
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("start %s: %w", p.name(), err)
	}
	return p, nil
}

// Run runs cmd to its end. A status other than 0 is a result, not an error.
func Run(cmd *exec.Cmd, timeout time.Duration) (Result, error) {
	p, err := StartProcess(cmd)
	if err != nil {
		return Result{}, err
	}
	defer p.Kill()
	return p.Wait(timeout)
}

// Output runs cmd to its end and returns its standard output. A status other than 0 is an error.
func Output(cmd *exec.Cmd, timeout time.Duration) (string, error) {
	result, err := Run(cmd, timeout)
	if err == nil && result.Status != 0 {
		err = fmt.Errorf("%s: %s", filepath.Base(cmd.Path), result)
	}
	return result.Stdout, err
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends sig to the process.
func (p *Process) Signal(sig os.Signal) error { return p.cmd.Process.Signal(sig) }

// Kill ends the process as kill -9 does, and waits for it. A process that has ended is left as it is.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	<-p.done
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait waits for the process to end. After the timeout it is left running.
func (p *Process) Wait(timeout time.Duration) (Result, error) {
	select {
	case <-p.done:
		return Result{Stdout: p.Stdout(), Stderr: p.Stderr(), Status: p.cmd.ProcessState.ExitCode()}, nil
	case <-time.After(timeout):
		return Result{}, fmt.Errorf("%s still runs after %s:\n%s", p.name(), timeout, Tail(p.Logs()))
	}
}

// Stdout returns the standard output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns the standard error so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Logs returns both outputs so far, interleaved.
func (p *Process) Logs() string { return p.both.String() }

// Await polls ready until it returns nil. It gives up at once if the process ends, and its error carries the logs.
func (p *Process) Await(timeout time.Duration, ready func() error) error {
	err := Eventually(timeout, func() error {
		exited := p.Exited()
		err := ready()
		if err != nil && exited {
			return Permanent(errors.New(p.cmd.ProcessState.String()))
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", p.name(), err, Tail(p.Logs()))
	}
	return nil
}

func (p *Process) name() string { return filepath.Base(p.cmd.Path) }

// Tail returns as many of the last lines of a log as are worth showing in a failure.
func Tail(log string) string {
	lines := strings.Split(strings.TrimRight(log, "\n"), "\n")
	return strings.Join(lines[max(0, len(lines)-60):], "\n")
}

type buffer struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.data.String()
}
