package files

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/schemas"
)

// run is the scan that some events are made for.
type run struct {
	scanID string
	// time is that of all its events, or empty for the time of the command.
	time string
}

// nextRun names the scan of a report. The reports of a target follow one another by a microsecond, so that each
// resolves what it did not find again.
func (r *reader) nextRun(digest string) (run, error) {
	next, target := run{scanID: r.constant("scan_id"), time: r.constant("time")}, r.constant("target_id")
	if target == "" {
		if next.scanID == "" {
			next.scanID = r.defaultScanID(digest)
		}
		return next, nil
	}
	// Decoding an event reads the time in the one way that there is.
	probe := r.newEvent(schemas.ScanUpdated, run{scanID: "-", time: next.time})
	probe.Add("total_rows_scanned", "0")
	item, err := r.decode(Place{}, probe.Close())
	if err != nil {
		return next, r.misuse(0, "--set %v", err)
	}
	at := time.UnixMicro(item.Event.Time + r.runs).UTC()
	if r.runs++; r.runs > 1 {
		r.note(0, "is read as a later run of the target than the report before it, and resolves what only that one found: "+
			"if they are parts of one run, give --set scan_id=NAME")
	}
	if next.time = at.Format(time.RFC3339Nano); next.scanID == "" {
		sum := sha256.Sum256(fmt.Appendf(nil, "%q %s %s", target, next.time, digest))
		next.scanID = fmt.Sprintf("%.40s-%s-%x", stem(r.file), at.Format("20060102T150405"), sum[:6])
	}
	return next, nil
}

func (r *reader) newEvent(eventType schemas.Type, of run) (flat jsonscan.Object) {
	flat.AddString("type", string(eventType))
	flat.AddString("scan_id", of.scanID)
	addText(&flat, "time", of.time)
	addText(&flat, "version", r.constant("version"))
	addText(&flat, "target_id", r.constant("target_id"))
	return flat
}

func addText(flat *jsonscan.Object, field, text string) {
	if text != "" {
		flat.AddString(field, text)
	}
}
