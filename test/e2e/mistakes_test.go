package e2e

import (
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

func TestACommandThatLooksOrPlansCreatesNothing(t *testing.T) {
	d := deploy(t)
	for _, args := range [][]string{
		{"verify"}, {"verify"}, {"verify", "--repair"}, {"status"}, {"list"}, {"get", "scan/s"}, {"rules", "show"}, {"watch"},
		{"dlq", "list"}, {"dlq", "export"}, {"delete", "scan/s"}, {"replay", "--to-earliest"}, {"replay", "--republish"},
		{"rescore", "--rules", d.file("rules.yaml")},
	} {
		d.expectText(d.run(1, args...), "has the service run with this --namespace?")
	}
	topics, err := d.admin.ListTopics(t.Context())
	must.Succeed(t, err)
	for _, name := range topics.Names() {
		if strings.HasPrefix(name, d.namespace+".") {
			t.Errorf("the topic %s was created", name)
		}
	}
	if keys := d.redis.Keys(t.Context(), "*").Val(); len(keys) > 0 {
		t.Errorf("the keys %q were created", keys)
	}
}

func TestAnEmptyProofFails(t *testing.T) {
	d := deploy(t)
	d.start()
	d.expectText(d.run(1, "verify"), "nothing was proved")
	d.send(violation("s", "a"))
	d.expectText(d.run(0, "verify"), "no difference")
}

func TestSendSaysWhenNoServiceReads(t *testing.T) {
	d := deploy(t)
	events := d.file("events.jsonl", violation("s", "a"))
	d.expectText(d.run(0, "send", events), "no service of the group")
	service := d.start()
	d.send(violation("s", "a"))
	if output := d.run(0, "send", events); output != "sent 1 events, rejected 0\n" {
		t.Errorf("with a service: %s", output)
	}
	d.expectText(d.run(0, "send", events, "--namespace", d.namespace+"x"), "no service of the group "+d.namespace+"x.scorestream reads")
	d.expectText(d.run(0, "send", events, "--violation-topic", d.topic("typo")), "reads "+d.topic("typo"))
	d.stop(service)
	d.expectText(d.run(0, "send", events), "no service of the group")
}

func TestAnUnknownGroupGetsASentence(t *testing.T) {
	d := deploy(t)
	service := d.start()
	d.send(violation("s", "a"))
	for _, args := range [][]string{{"status"}, {"verify"}, {"replay", "--to-earliest", "--execute"}} {
		d.expectText(d.run(0, append(args, "--group=typo")...), `Kafka knows no consumer group "typo"`)
	}
	if output := d.run(0, "status"); strings.Contains(output, "knows no") || strings.Contains(output, "No instance") {
		t.Errorf("with a service: %s", output)
	}
	d.stop(service)
	if output := d.run(0, "status"); strings.Contains(output, "knows no") {
		t.Errorf("with a service that has stopped: %s", output)
	}
}

func TestAPortThatIsNotKafkaGetsASentence(t *testing.T) {
	d := deploy(t)
	web := httptest.NewServer(nil)
	defer web.Close()
	for _, addr := range []string{web.Listener.Addr().String(), d.redis.Options().Addr} {
		output := d.run(1, "status", "--brokers", addr, "--connect-timeout=1ms")
		if d.expectText(output, addr+" (--brokers) did not answer as Kafka"); strings.Count(output, "\n") != 1 || strings.Contains(output, "context") {
			t.Errorf("want one plain line:\n%s", output)
		}
	}
}

func TestHelpAndVersionNeedNoServer(t *testing.T) {
	d := deploy(t)
	d.binary = binary.With("SCORESTREAM_VERSION=1.2.3")
	for _, pair := range [][2]string{{"--version", "version"}, {"help", "--help"}, {"help dlq export", "dlq export --help"}} {
		if got, want := d.run(0, strings.Fields(pair[0])...), d.run(0, strings.Fields(pair[1])...); got != want || got == "" {
			t.Errorf("%s prints %q, and %s %q", pair[0], got, pair[1], want)
		}
	}
	d.expectText(d.run(2, "help", "replya"), `did you mean "replay"`)
}

func TestBashCompletes(t *testing.T) {
	script := `eval "$("$1" completion bash)"; COMP_LINE="scorestream rules sh --json" COMP_POINT=20; _scorestream "$1"; echo "${COMPREPLY[@]}"`
	result, err := rig.Run(exec.Command("bash", "-c", script, "bash", binary.Path), patience)
	if err != nil || result.Stdout != "show\n" {
		t.Errorf("%v, %s", err, result)
	}
}
