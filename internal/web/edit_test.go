package web

import "testing"

func TestEditsReplaceOnlyWhatTheyName(t *testing.T) {
	for _, c := range [][3]string{
		{`{"Start Date":1,"n":1.50}`, `{"start_date":2}`, `{"n":1.50,"start_date":2}`},
		{`{"CI":[{"Tier":1,"x":2},3],"ci.tier":4}`, `{"ci.tier":null}`, `{"CI":[{"x":2},3]}`},
		{``, `{"a":1,"b":null}`, `{"a":1}`},
		{``, `{}`, ``},
	} {
		if got := edited(c[0], c[1]); got != c[2] {
			t.Errorf("%s with %s is %s, want %s", c[0], c[1], got, c[2])
		}
	}
}
