//go:build real

package notify

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/scorestream/scorestream/test/rig"
	"github.com/scorestream/scorestream/test/rig/must"
)

// startAlertmanager starts Debian's, with no cluster listener and a receiver that sends nothing.
func startAlertmanager(t *testing.T, addr string) *rig.Process {
	dir := t.TempDir()
	config := must.Write(t, dir, "alertmanager.yml", "route: {receiver: none}\nreceivers: [{name: none}]\n")
	process, err := rig.StartProcess(exec.Command("prometheus-alertmanager",
		"--config.file="+config, "--storage.path="+dir, "--web.listen-address="+addr, "--cluster.listen-address="))
	must.Succeed(t, err)
	t.Cleanup(process.Kill)
	rig.LogOnFailure(t, "Alertmanager", process.Logs)
	return process
}

// activeAlerts lists each alert's labels and score, and whether it outlasts several repeats.
func activeAlerts(addr string) any {
	response, err := http.Get("http://" + addr + alertsPath)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	var alerts []postableAlert
	if err := json.NewDecoder(response.Body).Decode(&alerts); err != nil {
		return err
	}
	var list []string
	for _, a := range alerts {
		list = append(list, fmt.Sprint(a.Labels, " ", a.Annotations["score"], " ", time.Until(a.EndsAt) > 10*repeatEvery))
	}
	slices.Sort(list)
	return list
}

func TestAlertmanager(t *testing.T) {
	w := newWorld(t)
	first, err := rig.FreeAddr()
	must.Succeed(t, err)
	second, err := rig.FreeAddr()
	must.Succeed(t, err)
	process := startAlertmanager(t, first)
	n := w.notify(lowTargets(fmt.Sprintf("ops: {alertmanager: {urls: ['http://%s', 'http://%s/']}}", first, second), "to: ops"), false)
	expect := func(addr, want string) {
		t.Helper()
		await(w, want, func() any { return activeAlerts(addr) })
	}
	const id = `prod/<b>"ü"{{.}}`
	firingAt := func(score int) string {
		return fmt.Sprintf("[map[alertname:Low id:%s kind:target] %d true]", id, score)
	}
	w.score(id, 79)
	expect(first, firingAt(79))
	w.score(id, 82)
	expect(first, firingAt(82))

	startAlertmanager(t, second)
	expect(second, firingAt(82))
	process.Kill()
	startAlertmanager(t, first)
	expect(first, "[]")
	n.repeat()
	expect(first, firingAt(82))

	w.score(id, 85)
	expect(first, "[]")
	expect(second, "[]")
	w.score(id, 79)
	expect(first, firingAt(79))
	w.score(id, 90)
	expect(first, "[]")
	must.Succeed(t, n.config.Test(t.Context(), "ops"))
	expect(first, "[map[alertname:ScorestreamTest id:test kind:test]  false]")
}
