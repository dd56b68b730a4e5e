// Command bench measures scorestream against Kafka Streams, Flink and its own last release on one Apache Kafka broker,
// and prints the figures as Markdown. It needs Linux, Java 17, Maven and redis-server.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

type options struct {
	Events     int      `default:"2000000" help:"Events in a workload. Workload d has a tenth of them, and random-keys and the nightly scans about a quarter."`
	Runs       int      `default:"3" help:"Timed runs of each measurement."`
	Seed       uint64   `default:"1" help:"Seed of the workloads."`
	Workloads  []string `default:"${workloads}" enum:"${workloads}" help:"Any of a (200 scans), b (one scan), c (small scans), d (changes), shuffled (c in no order), random-keys (a with random keys, on two instances) and oversize (b with a small cache)."`
	Contenders []string `default:"scorestream,release,streams-memory,flink" enum:"${contenders}" help:"Any of ${enum}. The JVM peers run a, b, c and latency. The release runs the rest, and those too when no peer does."`
	Sections   []string `default:"${sections}" enum:"${sections}" help:"Any of ${enum}. Scaling needs workload a or b, and recovery needs a. Targets is nightly scans and their roll-ups. Cold is lone reviews after a restart."`

	Binary      string        `type:"existingfile" placeholder:"FILE" help:"A scorestream binary to measure, in place of a fresh build."`
	CPUProfile  string        `name:"cpu-profile" type:"path" placeholder:"DIR" help:"Save a CPU profile of scorestream's timed runs as DIR/WORKLOAD.pprof. This slows them a little."`
	SmallCache  int           `default:"4" placeholder:"MB" help:"The cache of scorestream in workload oversize, in megabytes. Default: ${default}."`
	Rate        int           `default:"20000" help:"Events offered per second in the latency runs."`
	Window      time.Duration `default:"5s" help:"Length of one latency run."`
	WarmUp      time.Duration `default:"30s" help:"Untimed work that each JVM peer does first. For the sake of the broker, scorestream and the release do up to a fifth of it."`
	PeerThreads int           `default:"2" help:"Stream threads of Kafka Streams and parallelism of Flink, up to 6."`
	Timeout     time.Duration `default:"5m" help:"Limit on any one run."`
}

// Validate is called by kong.
func (o *options) Validate() error {
	switch {
	case o.Events < 20_000 || o.Events > 100_000_000:
		return errors.New("--events must be from 20000 to 100000000")
	case o.Runs < 1:
		return errors.New("--runs must be at least 1")
	case o.SmallCache < 1:
		return errors.New("--small-cache must be at least 1")
	case o.Rate < 100 || o.Window < time.Second:
		return errors.New("--rate must be at least 100, and --window at least 1s")
	case o.PeerThreads < 1 || o.PeerThreads > partitions:
		return fmt.Errorf("--peer-threads must be from 1 to %d", partitions)
	case o.WarmUp < 0 || o.Timeout <= 0:
		return errors.New("--warm-up cannot be negative, and --timeout must be above 0")
	}
	return nil
}

func (o *options) wants(section string) bool { return slices.Contains(o.Sections, section) }

func main() {
	var opts options
	kong.Parse(&opts, kong.Name("go run ./test/bench"),
		kong.Description("Measure scorestream against Kafka Streams, Flink and its last release. SCORESTREAM_* and GO* variables reach the service.\n\n"+
			"To tune one workload: --contenders scorestream --sections throughput --workloads a --runs 1 --cpu-profile DIR"),
		kong.Vars{
			"workloads":  strings.Join([]string{"a", "b", "c", "d", shuffled, randomKeys, oversize}, ","),
			"contenders": strings.Join(allContenders, ","),
			"sections":   "throughput,ceilings,scaling,recovery,targets,cold,latency",
		})
	log.SetFlags(log.Ltime)
	if err := run(&opts); err != nil {
		log.Fatal(err)
	}
}

func run(opts *options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// A reader that has gone away must not end the program before it has cleaned up.
	signal.Ignore(syscall.SIGPIPE)

	b := &bench{options: opts, results: newResults()}
	defer b.close()
	if err := b.open(ctx); err != nil {
		return err
	}
	err := b.measure(ctx)
	b.report(os.Stdout)
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted: the report holds what was measured so far")
	case err == nil && len(b.failures) > 0:
		return fmt.Errorf("%d of the runs failed", len(b.failures))
	}
	return err
}
