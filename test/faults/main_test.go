//go:build real

package faults

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
)

var (
	seed         = flag.Uint64("seed", 1, "seed of the workloads and of the random sequences")
	long         = flag.Bool("long", false, "use more load and longer outages")
	wantedFaults = flag.Int("faults", 1, "play random sequences, each with the next seed, until they hold this many faults")
	lanes        = flag.Int("lanes", 2, "play this many random sequences side by side")
)

// shared holds the broker and the binary. Each scenario has a Redis of its own to break.
var shared *rig.Stack

func TestMain(m *testing.M) {
	// Scenarios mostly wait for time-outs, so two cores carry three. -parallel still overrides it.
	_ = flag.Set("test.parallel", "3")
	flag.Parse()
	var err error
	shared, err = rig.StartStack(rig.KafkaOptions{Properties: map[string]string{
		"authorizer.class.name":          "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
		"allow.everyone.if.no.acl.found": "true",
		"log.cleaner.backoff.ms":         "500",
	}})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer shared.Close()
	m.Run()
}

// byLength picks a value for the short pass or the long one.
func byLength[T any](inShort, inLong T) T {
	if *long {
		return inLong
	}
	return inShort
}

// scenario is a story of faults. It begins with no instance running, and ends with all healed.
type scenario struct {
	name string
	play func(*deployment)
}

// run plays each scenario in a deployment of its own, and then calls the checker.
func run(t *testing.T, scenarios ...scenario) {
	t.Parallel()
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, *seed)
			s.play(d)
			d.check()
		})
	}
}
