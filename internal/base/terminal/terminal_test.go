package terminal

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		`Größe "表" \`: `Größe "表" \`, "a\x1b[2J\n": `a\x1b[2J\n`, "\u009b\xff": `\u009b\xff`, "a\u202eb": `a\u202eb`,
	} {
		if got := Safe(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTableAlignsByWhatTheEyeSees(t *testing.T) {
	table := NewTable("ID", "SCORE", "BAND")
	table.Add("表表", "5.00", "good")
	table.Add("e\u0301", "-")
	var got strings.Builder
	if err := table.Print(&got); err != nil || table.Len() != 2 || got.String() != "ID    SCORE  BAND\n表表   5.00  good\ne\u0301         -\n" {
		t.Errorf("got\n%s%v", got.String(), err)
	}
}

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	for _, onTerminal := range []bool{false, true} {
		var out strings.Builder
		p := NewProgress(&out, "Sending", 10, "events")
		if p.showAt = (time.Time{}); onTerminal {
			p.bar = newBar(&out, "Sending", 10, "events")
		}
		p.Add(5)
		fmt.Fprintln(p, "a line")
		p.Done()
		bar, _ := strings.CutSuffix(out.String(), "a line\n")
		if onTerminal != (bar != "") || onTerminal != (strings.Contains(bar, "50%") && strings.HasSuffix(bar, "\r")) {
			t.Errorf("on a terminal %t: %q", onTerminal, out.String())
		}
	}
}
