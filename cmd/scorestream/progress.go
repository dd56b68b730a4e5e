package main

import (
	"cmp"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/terminal"
)

const progressInterval = 5 * time.Second

// steps shows how a long command is doing: a bar for each step on a terminal, and a line in the
// log every few seconds wherever no bar moves, as in a pipeline or while a server is retried.
type steps struct {
	finished chan struct{}

	mu          sync.Mutex
	bar         *terminal.Progress
	step        string
	done, total int64
	drawn       bool
}

// startSteps begins to report. Call finish when done.
func startSteps(log *zap.Logger) *steps {
	s := &steps{finished: make(chan struct{})}
	go func() {
		for {
			select {
			case <-time.After(progressInterval):
				s.report(log)
			case <-s.finished:
				return
			}
		}
	}()
	return s
}

func (s *steps) show(step string, done, total int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bar == nil || step != s.step || done < s.done {
		s.removeBar()
		s.bar, s.step, s.done = terminal.NewProgress(os.Stderr, step, total, "records"), step, 0
	}
	s.bar.Add(done - s.done)
	s.done, s.total, s.drawn = done, total, true
}

func (s *steps) report(log *zap.Logger) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.drawn && terminal.IsTerminal(os.Stderr) {
		s.drawn = false
		return
	}
	s.removeBar()
	var counts []zap.Field
	if s.step != "" {
		counts = []zap.Field{zap.Int64("done", s.done), zap.Int64("of", s.total)}
	}
	log.Info("still "+cmp.Or(s.step, "waiting for Kafka or Redis"), counts...)
}

func (s *steps) finish() {
	close(s.finished)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.removeBar()
}

func (s *steps) removeBar() {
	if s.bar != nil {
		s.bar.Done()
		s.bar = nil
	}
}
