package scoring

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// digest hashes a canonical listing of the rules. A change to that listing changes every
// user's rules_version and has all their scores recomputed, so a test pins it.
func (r *Rules) digest() string {
	h := sha256.New()
	fmt.Fprintf(h, "zone %q bands %d %d levels %d\n", r.zone.String(), r.warningFrom, r.goodFrom, r.levelEnds)
	for _, name := range slices.Sorted(maps.Keys(r.severities.weights)) {
		fmt.Fprintf(h, "severity %q %s\n", name, r.severities.weights[name].text)
	}
	for _, p := range r.policies {
		fmt.Fprintf(h, "policy %q when %s profile %q %s survey %q %s\n",
			p.name, p.when.meaning(), p.profile.title(), p.weightage.Profile, p.survey.title(), p.weightage.Survey)
	}
	for _, f := range r.floors {
		fmt.Fprintf(h, "floor %q %d when %s\n", f.name, f.level, f.when.meaning())
	}
	if builtIn := r.builtIn(); builtIn != nil {
		builtIn.list(h, "built-in")
	}
	for _, name := range slices.Sorted(maps.Keys(r.profiles)) {
		r.profiles[name].list(h, "profile")
	}
	for _, name := range slices.Sorted(maps.Keys(r.surveys)) {
		r.surveys[name].list(h, "survey")
	}
	return hex.EncodeToString(h.Sum(nil)[:4])
}

// builtIn returns the built-in profile, or nil if a configured policy replaces it.
func (r *Rules) builtIn() *rubric {
	if fallback := r.policies[len(r.policies)-1]; fallback.line == 0 {
		return fallback.profile
	}
	return nil
}

// title returns the name of a rubric that may be nil.
func (s *rubric) title() string {
	if s == nil {
		return ""
	}
	return s.name
}

func (s *rubric) list(w io.Writer, kind string) {
	fmt.Fprintf(w, "%s %q\n", kind, s.name)
	for _, it := range s.items {
		fmt.Fprintf(w, "item %q %q %s\n", it.label, it.text, it.weight)
		for _, r := range it.rules {
			fmt.Fprintf(w, "rule %d %s %s\n", r.position, r.shown, r.meaning())
		}
	}
}

func (t test) meaning() string {
	parts := make([]string, len(t))
	for i, op := range t {
		parts[i] = op.meaning
	}
	return strings.Join(parts, " & ")
}

// meaning is the same for all spellings of one condition.
func (c *condition) meaning() string {
	if c == nil {
		return "always"
	}
	var b strings.Builder
	c.list(&b)
	return b.String()
}

func (c *condition) list(w io.Writer) {
	if c.test != nil {
		// The label and not the path, since warnings show it.
		fmt.Fprintf(w, "(%q %s)", c.field.label, c.test.meaning())
		return
	}
	if c.not != nil {
		fmt.Fprint(w, "(not ")
		c.not.list(w)
		fmt.Fprint(w, ")")
		return
	}
	fmt.Fprintf(w, "(all %d any %d", len(c.all), len(c.any))
	for _, part := range slices.Concat(c.all, c.any) {
		part.list(w)
	}
	fmt.Fprint(w, ")")
}
