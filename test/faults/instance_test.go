//go:build real

package faults

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/proxy"
	"github.com/scorestream/scorestream/test/rig/workload"
)

// memoryCap is the resident memory that no instance may ever pass, as a container's limit would count it.
const memoryCap = 256 << 20

// instance is one process of the run command, with proxies of its own.
type instance struct {
	*rig.Service
	name, cache  string
	kafka, redis *proxy.Proxy
}

// prepare makes an instance's proxies, so that a trap can be set before launch.
func (d *deployment) prepare() *instance {
	d.launched++
	i := &instance{name: fmt.Sprint("instance ", d.launched), cache: d.caches[d.launched%len(d.caches)]}
	i.kafka = get(proxy.Kafka(d.kafka.Brokers()))(d)
	d.Cleanup(i.kafka.Close)
	i.redis = get(proxy.Redis(d.redis.Addr))(d)
	d.Cleanup(i.redis.Close)
	return i
}

func (d *deployment) connectionFlags(i *instance) []string {
	return []string{
		"--namespace", d.namespace, "--brokers", strings.Join(i.kafka.Addrs, ","),
		"--redis", cmp.Or(d.redisURL, "redis://"+i.redis.Addrs[0]), "--connect-timeout=1m",
	}
}

func (d *deployment) rulesFlag(rules *workload.Rules) string {
	return "--rules=" + get(rules.Write(d.TempDir()))(d)
}

// launch starts an instance, by default with the first rules, and does not wait for it.
func (d *deployment) launch(i *instance, flags ...string) *instance {
	args := slices.Concat([]string{"run", fmt.Sprint("--partitions=", partitions), d.rulesFlag(workload.FirstRules), "--cache-size=" + i.cache},
		d.connectionFlags(i), d.flags, flags)
	d.target.Whole = d.target.Whole && !slices.Contains(flags, "--accept-gap")
	i.Service = get(d.binary.Launch(args...))(d)
	d.Cleanup(i.Kill)
	rig.LogOnFailure(d, i.name, i.Logs)
	d.running = append(d.running, i)
	return i
}

// start adds an instance, and waits until it has its share of the partitions.
func (d *deployment) start(flags ...string) *instance {
	d.Helper()
	i := d.launch(d.prepare(), flags...)
	d.awaitGroup(len(d.running))
	d.awaitReady()
	return i
}

// begin starts some instances and gives them a past, in which the largest scan comes to have pages.
func (d *deployment) begin(instances int) *instance {
	d.Helper()
	for range instances - 1 {
		d.launch(d.prepare())
	}
	d.start()
	d.send()
	d.flow()
	return d.running[0]
}

// command runs one of the operators' commands, which must succeed.
func (d *deployment) command(args ...string) {
	d.Helper()
	if result := get(d.binary.Run(append(args, d.connectionFlags(d.prepare())...)...))(d); result.Status != 0 {
		d.Fatalf("%v: %s", args, result)
	}
}

func (d *deployment) awaitGroup(members int) {
	d.Helper()
	d.await("the group to settle", func() error {
		groups, err := d.admin.DescribeGroups(d.ctx, d.work.Group())
		group := groups[d.work.Group()]
		return cmp.Or(err, unless(group.State == "Stable" && len(group.Members) == members,
			"it is %s with %d members, not %d", group.State, len(group.Members), members))
	})
}

func (d *deployment) awaitReady() {
	d.Helper()
	for _, i := range d.running {
		d.awaitStatus(i, "/readyz", http.StatusOK)
	}
}

// awaitStatus returns the body of the first answer with the wanted status.
func (d *deployment) awaitStatus(i *instance, path string, want int) string {
	d.Helper()
	var body []byte
	d.await(fmt.Sprintf("%s of %s to answer %d", path, i.name, want), func() (err error) {
		var status int
		status, body, err = i.Get(path)
		return cmp.Or(err, unless(status == want, "it answers %d: %s", status, body))
	})
	return string(body)
}

func (d *deployment) forget(i *instance) {
	d.running = slices.DeleteFunc(d.running, func(other *instance) bool { return other == i })
}

// kill is kill -9.
func (d *deployment) kill(i *instance) {
	d.Helper()
	d.must(d.allAlive())
	d.forget(i)
	i.Kill()
}

// stop is SIGTERM, which must end the instance with status 0.
func (d *deployment) stop(i *instance) {
	d.Helper()
	d.forget(i)
	if result := get(i.Stop())(d); result.Status != 0 {
		d.Fatalf("%s ended with status %d after SIGTERM", i.name, result.Status)
	}
}

// expectRefusal waits for an instance to stop at a gap, and to name the cause, a remedy and the flag.
func (d *deployment) expectRefusal(i *instance, cause, remedy string) {
	d.Helper()
	d.forget(i)
	result := get(i.Wait(patience))(d)
	lines := strings.Split(strings.TrimSpace(result.Stderr), "\n")
	for _, words := range []string{cause, remedy, "--accept-gap"} {
		if last := lines[len(lines)-1]; result.Status != 1 || !strings.Contains(last, words) {
			d.Fatalf("want status 1 and a message with %q, got status %d and: %s", words, result.Status, last)
		}
	}
}

// metric returns the sum of a metric's series.
func (d *deployment) metric(i *instance, name string) (sum float64) {
	d.Helper()
	series := regexp.MustCompile(`(?m)^`+name+`(?:\{.*\})? (\S+)$`).FindAllStringSubmatch(d.awaitStatus(i, "/metrics", http.StatusOK), -1)
	if series == nil {
		d.Fatalf("there is no metric %s", name)
	}
	for _, match := range series {
		sum += get(strconv.ParseFloat(match[1], 64))(d)
	}
	return sum
}

var peakResident = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func (d *deployment) checkMemory(i *instance) {
	d.Helper()
	status := get(os.ReadFile(fmt.Sprintf("/proc/%d/status", i.PID())))(d)
	match := peakResident.FindSubmatch(status)
	if match == nil {
		d.Fatalf("%s has no peak memory: %s", i.name, status)
	}
	peak := get(strconv.Atoi(string(match[1])))(d) << 10
	d.Logf("%s peaked at %d MiB", i.name, peak>>20)
	if peak > memoryCap {
		d.Errorf("that is past the cap of %d MiB", memoryCap>>20)
	}
}
