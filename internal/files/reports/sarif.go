package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// sarifLog gathers the runs of one SARIF document.
type sarifLog struct {
	Document
	runs        int
	occurrences []occurrence
}

// occurrence is one result. Those of a run that are equal in all else differ in nth (SARIF 2.1.0 §3.14.23).
type occurrence struct {
	*check
	position position
	nth      int
}

type sarifRun struct {
	driver      sarifComponent
	extensions  []sarifComponent
	invocations []sarifInvocation
	// artifacts are the URIs of the files that results may name by their index.
	artifacts                       []string
	results                         []*pendingResult
	hasResults, hasResultsElsewhere bool
}

func (log *sarifLog) readRun(s *stream, n int) {
	log.runs++
	var run sarifRun
	for key := range s.members("run") {
		switch key {
		case "tool":
			run.readTool(s)
		case "invocations":
			s.each(key, func(int) { run.invocations = append(run.invocations, readInvocation(s)) })
		case "artifacts":
			s.each(key, func(int) { run.readArtifact(s) })
		case "externalPropertyFileReferences":
			for key := range s.members(key) {
				run.hasResultsElsewhere = run.hasResultsElsewhere || (key == "results" && saysAnything(s))
			}
		case "results":
			run.hasResults = s.each(key, func(number int) {
				if err := run.readResult(s, number); err != nil {
					log.faultf("SARIF run %d, result %d: %w", n, number, err)
				}
			})
		}
	}
	if failure := run.failure(); failure != "" {
		log.faultf("SARIF run %d: %.60q %s, so findings may be missing", n, run.driver.Name, failure)
	}
	log.addResults(&run, n)
}

func (run *sarifRun) readTool(s *stream) {
	for key := range s.members("tool") {
		switch key {
		case "driver":
			run.driver = readComponent(s)
		case "extensions":
			s.each(key, func(int) { run.extensions = append(run.extensions, readComponent(s)) })
		}
	}
}

func (run *sarifRun) readArtifact(s *stream) {
	var artifact struct{ Location sarifArtifact }
	s.value("artifacts", &artifact)
	run.artifacts = append(run.artifacts, artifact.Location.URI)
}

func (run *sarifRun) readResult(s *stream, number int) error {
	var result sarifResult
	if err := s.decode(&result); err != nil {
		return err
	}
	p := result.pending(number)
	run.fingerprint(p, false)
	run.results = append(run.results, p)
	return nil
}

func (log *sarifLog) addResults(run *sarifRun, n int) {
	type spot struct {
		identity string
		position position
	}
	seen := map[spot]int{}
	results := list{name: fmt.Sprintf("results of SARIF run %d", n), sarif: true}
	for i, p := range run.results {
		run.results[i] = nil
		c, err := log.check(run, p)
		if err != nil {
			log.faultf("SARIF run %d, result %d: %w", n, p.number, err)
			continue
		}
		c.list = results
		here := spot{c.identity, p.position}
		log.occurrences = append(log.occurrences, occurrence{&c, p.position, seen[here]})
		seen[here]++
	}
}

// finish numbers the occurrences of each identity from the top of their file, failures first. The first has no
// number, so neither moving code nor fixing one of them makes a new id. One that two runs both found counts once.
func (log *sarifLog) finish(version string) *Document {
	switch {
	case !strings.HasPrefix(version, "2.1"):
		return &Document{Faults: []error{fmt.Errorf("SARIF version: %.20q is not supported: have the scanner write 2.1.0", version)}}
	case log.runs == 0:
		log.faultf("SARIF runs: is empty, so nothing was scanned")
	}
	order := func(a, b occurrence) int {
		return cmp.Or(cmp.Compare(a.identity, b.identity), cmp.Compare(a.outcome, b.outcome), a.position.compare(b.position), cmp.Compare(a.nth, b.nth))
	}
	slices.SortFunc(log.occurrences, order)
	d, number := log.Document, 0
	d.checks = make([]check, len(log.occurrences))
	for i, o := range log.occurrences {
		if i == 0 || o.identity != log.occurrences[i-1].identity {
			number = 1
		} else if order(o, log.occurrences[i-1]) != 0 {
			number++
		}
		if d.checks[i] = *o.check; number > 1 {
			d.checks[i].identity += "#" + strconv.Itoa(number)
		}
	}
	return &d
}
