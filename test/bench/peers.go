package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/test/rig"
)

// mergeInterval is how long a peer gathers a scan's changes into one score, outside the latency runs.
const mergeInterval = 100 * time.Millisecond

// jvm runs one peer's jobs in turn, so that all but the first find the code compiled.
type jvm struct {
	*rig.Process
	commands io.Writer
	jobs     int
}

func (b *bench) buildPeers() error {
	if !slices.ContainsFunc(b.Contenders, isPeer) {
		return nil
	}
	log.Print("building the peers")
	root, err := rig.Root()
	if err != nil {
		return err
	}
	dir := filepath.Join(root, "test", "bench", "peers")
	if _, err := rig.Output(exec.Command("mvn", "-B", "-q", "-f", dir, "compile"), 10*time.Minute); err != nil {
		return err
	}
	jars, err := os.ReadFile(filepath.Join(dir, "target", "classpath"))
	b.classPath = filepath.Join(dir, "target", "classes") + ":" + string(jars)
	b.jvms = map[string]*jvm{}
	return err
}

func (b *bench) hasJVM(peer string) bool { return b.jvms[peer] != nil && !b.jvms[peer].Exited() }

func (b *bench) startJVM(j *job) error {
	collector := "-XX:+UseParallelGC"
	if j.lowLatency {
		collector = "-XX:+UseZGC"
	}
	cmd := exec.Command("java", "-Xms3g", "-Xmx3g", collector, "-XX:-UsePerfData", "-XX:+ExitOnOutOfMemoryError",
		"-XX:-UseDynamicNumberOfCompilerThreads", // so that the stopwatch can follow them
		// Standard output carries the answers, so the JVM's own warnings must stay off it.
		"-Xlog:disable", "-Xlog:all=warning:stderr",
		"-Djava.io.tmpdir="+b.dir, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", b.classPath, "peers.Main", j.contender)
	commands, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	process, err := rig.StartProcess(cmd)
	if err == nil {
		b.jvms[j.contender] = &jvm{Process: process, commands: commands}
	}
	return err
}

func (b *bench) stopJVMs() {
	for _, vm := range b.jvms {
		vm.Kill()
	}
	clear(b.jvms)
}

func (b *bench) startPeer(j *job) (*instance, error) {
	if !b.hasJVM(j.contender) {
		if err := b.startJVM(j); err != nil {
			return nil, err
		}
	}
	vm := b.jvms[j.contender]
	if err := resetPeakMemory(vm.PID()); err != nil {
		return nil, err
	}
	merge := mergeInterval
	if j.lowLatency {
		merge = 0
	}
	running := &instance{Process: vm.Process}
	running.stop = func(ctx context.Context) (float64, error) {
		if _, err := fmt.Fprintln(vm.commands, "stop"); err != nil {
			return 0, err
		}
		err := poll(ctx, 50*time.Millisecond, func() (bool, error) {
			return strings.Count(vm.Stdout(), "\n") == vm.jobs, running.alive()
		})
		if err != nil {
			return 0, fmt.Errorf("stop the job: %w", err)
		}
		return strconv.ParseFloat(strings.Fields(vm.Stdout())[vm.jobs-1], 64)
	}
	vm.jobs++
	_, err := fmt.Fprintf(vm.commands, "%s\t%s\t%s\t%s\t%s\t%d\t%d\t%s\n", strings.Join(b.kafka.Brokers(), ","), j.name,
		j.prefix+detections, j.reviewTopic, j.scores(), b.PeerThreads, merge.Milliseconds(), j.dir)
	return running, err
}
