// Package dev runs a Kafka broker and a Redis inside the process, for scorestream dev.
//
// Only the broker keeps data. Redis starts empty, and the service rebuilds its state from
// the topics as it would after any loss.
package dev

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/gofrs/flock"
	"github.com/twmb/franz-go/pkg/kfake"
)

// format is the version of a data folder's layout, which its file "format" holds.
const format = "1"

// Kafka is an embedded broker.
type Kafka struct {
	cluster *kfake.Cluster
	lock    *flock.Flock
}

// StartKafka serves the topics in a data folder, which it creates if need be, on a listener.
func StartKafka(dir string, listener net.Listener) (*Kafka, error) {
	lock, err := claim(dir)
	if err != nil {
		return nil, err
	}
	cluster, err := kfake.NewCluster(
		kfake.NumBrokers(1), kfake.ClusterID("scorestream-dev"), kfake.DataDir(filepath.Join(dir, "kafka")),
		kfake.GroupMinSessionTimeout(time.Second),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return listener, nil }),
	)
	if err != nil {
		_ = lock.Unlock()
		return nil, fmt.Errorf("open the topics in %s: %w", dir, err)
	}
	return &Kafka{cluster: cluster, lock: lock}, nil
}

// claim locks a data folder, and checks or sets its format.
func claim(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("--data-dir: %w", err)
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	if locked, err := lock.TryLock(); err != nil {
		return nil, fmt.Errorf("--data-dir: %w", err)
	} else if !locked {
		return nil, fmt.Errorf("another scorestream dev is using %s: stop it, or give another --data-dir", dir)
	}
	path := filepath.Join(dir, "format")
	stored, err := os.ReadFile(path)
	switch version := strings.TrimSpace(string(stored)); {
	case errors.Is(err, fs.ErrNotExist), err == nil && version == "":
		err = os.WriteFile(path, []byte(format+"\n"), 0o600)
	case err == nil && version != format:
		err = fmt.Errorf("%s has format %q, and this scorestream knows only format %s: run a newer release", dir, version, format)
	}
	if err != nil {
		_ = lock.Unlock()
		return nil, err
	}
	return lock, nil
}

// Close stops the broker and releases the folder.
func (k *Kafka) Close() {
	k.cluster.Close()
	_ = k.lock.Unlock()
}

// StartRedis serves an empty Redis on an address, and returns the one that it got.
func StartRedis(addr string) (listening string, stop func(), err error) {
	server := miniredis.NewMiniRedis()
	if err := server.StartAddr(addr); err != nil {
		return "", nil, err
	}
	return server.Addr(), server.Close, nil
}
