package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/scorestream/scorestream/test/rig"
)

// describeSetting names the hardware and the versions. What cannot be found out is no reason to stop.
func (b *bench) describeSetting(ctx context.Context) []string {
	read := func(path string) string {
		text, _ := os.ReadFile(path)
		return strings.TrimSpace(string(text))
	}
	firstLine := func(cmd *exec.Cmd) string {
		out, _ := rig.Output(cmd, time.Minute)
		line, _, _ := strings.Cut(out, "\n")
		return cmp.Or(line, "unknown")
	}
	total, _ := procNumber("/proc/meminfo", "MemTotal")
	lines := []string{
		fmt.Sprintf("Machine: %d cores of %s, %.0f GiB, Linux %s, shared by the contender, the broker and Redis",
			runtime.NumCPU(), cmp.Or(field(read("/proc/cpuinfo"), "model name"), runtime.GOARCH), total/(1<<20), read("/proc/sys/kernel/osrelease")),
		fmt.Sprintf("Servers: Apache Kafka %s, one broker, %d partitions a topic; Redis %s, without persistence",
			jarVersion(brokerJars(b.kafka.Nodes[0].PID()), "kafka-server"), partitions, field(b.redis.Client.Info(ctx, "server").Val(), "redis_version")),
		"Java: " + firstLine(exec.Command("java", "--version")),
	}
	if binary, ok := b.binaries[ours]; ok {
		lines = append(lines, "Ours: "+firstLine(binary.Command("version")))
	}
	if _, ok := b.binaries[release]; ok {
		lines = append(lines, "Release: commit "+rig.ReleaseCommit)
	}
	// The values stay out of the report, since one may be a password.
	if names := environment("SCORESTREAM_", "GOGC=", "GOMEMLIMIT=", "GOMAXPROCS=", "GODEBUG=", "GOEXPERIMENT=", "GOAMD64="); len(names) > 0 {
		for i := range names {
			names[i], _, _ = strings.Cut(names[i], "=")
		}
		lines = append(lines, "Variables set: "+strings.Join(names, ", "))
	}
	if b.classPath != "" {
		lines = append(lines, fmt.Sprintf("Peers: Kafka Streams %s; Flink %s with flink-connector-kafka %s; %d threads each",
			jarVersion(b.classPath, "kafka-streams"), jarVersion(b.classPath, "flink-runtime"),
			jarVersion(b.classPath, "flink-connector-kafka"), b.PeerThreads))
	}
	return append(lines, fmt.Sprintf("Figures are medians; runs: %d; seed: %d", b.Runs, b.Seed))
}

// brokerJars lists the files that the broker has open.
func brokerJars(pid int) string {
	dir := fmt.Sprintf("/proc/%d/fd/", pid)
	entries, _ := os.ReadDir(dir)
	var paths []string
	for _, entry := range entries {
		path, _ := os.Readlink(dir + entry.Name())
		paths = append(paths, path)
	}
	return strings.Join(paths, ":")
}

func jarVersion(classPath, artifact string) string {
	if match := regexp.MustCompile(`/` + artifact + `-(\d[^/:]*)\.jar`).FindStringSubmatch(classPath); match != nil {
		return match[1]
	}
	return "unknown"
}
