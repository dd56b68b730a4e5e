package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/test/rig"
)

// connection returns the flags that run and replay share. Flags outrank any variables passed through,
// so the service can reach only the benchmark's own servers and topics.
func (b *bench) connection(j *job) []string {
	flags := []string{
		"--brokers", strings.Join(b.kafka.Brokers(), ","), "--redis", b.redis.URL(),
		"--namespace", j.name, "--group", j.name, "--partitions", strconv.Itoa(partitions),
		"--violation-topic", j.prefix + detections, "--review-topic", j.reviewTopic,
		"--scan-topic", j.prefix + scanTopic, "--change-topic", j.prefix + changes,
		"--score-topic", j.scores(), "--dead-letter-topic", j.name + "-dead", "--control-topic", j.name + "-control",
	}
	if j.contender == ours {
		flags = append(flags, "--state-topic", j.stateTopic, "--target-score-topic", j.targetScores())
	}
	return flags
}

func (b *bench) startService(j *job) (_ *instance, err error) {
	args := append([]string{"run"}, b.connection(j)...)
	if j.rules != "" {
		path := filepath.Join(j.dir, "rules.yaml")
		if err := os.WriteFile(path, []byte(j.rules), 0o600); err != nil {
			return nil, err
		}
		args = append(args, "--rules", path)
	}
	if j.smallCache && j.contender == ours { // The release has no cache.
		args = append(args, "--cache-size", fmt.Sprint(b.SmallCache, "MB"))
	}
	if j.snapshotEvery != "" {
		args = append(args, "--snapshot-every", j.snapshotEvery)
	}
	running := &instance{}
	if b.CPUProfile != "" && j.contender == ours {
		if running.pprofAddr, err = rig.FreeAddr(); err != nil {
			return nil, err
		}
		args = append(args, "--pprof-listen", running.pprofAddr)
	}
	if running.service, err = b.binaries[j.contender].Launch(args...); err != nil {
		return nil, err
	}
	running.Process = running.service.Process
	running.stop = func(context.Context) (float64, error) {
		peak, err := peakMemory(running.PID())
		if err != nil {
			return 0, err
		}
		b.add(key{who: j.contender, figure: servicePeak}, peak)
		result, err := running.service.Stop()
		if err == nil && result.Status != 0 {
			err = fmt.Errorf("after SIGTERM: %s", result)
		}
		return 0, err
	}
	return running, nil
}
