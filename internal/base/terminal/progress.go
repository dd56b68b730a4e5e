package terminal

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

// Bytes is the unit that a progress bar shows as kB, MB and so on.
const Bytes = "bytes"

// patience keeps quick work from flashing a bar.
const patience = 300 * time.Millisecond

// Progress is a bar with the rate and the time left. Off a terminal it shows nothing.
// It is safe for concurrent use.
type Progress struct {
	mu      sync.Mutex
	out     io.Writer
	bar     *progressbar.ProgressBar
	unshown int64
	showAt  time.Time
	shown   bool
}

// NewProgress starts a bar that counts units, such as "events" or Bytes. A total of 0 or less is unknown.
func NewProgress(w io.Writer, label string, total int64, unit string) *Progress {
	p := &Progress{out: w, showAt: time.Now().Add(patience)}
	if IsTerminal(w) {
		p.bar = newBar(w, label, total, unit)
	}
	return p
}

func newBar(w io.Writer, label string, total int64, unit string) *progressbar.ProgressBar {
	if total <= 0 {
		total = -1
	}
	rate := progressbar.OptionShowIts()
	if unit == Bytes {
		rate = progressbar.OptionShowBytes(true)
	}
	return progressbar.NewOptions64(total, rate,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(Safe(label)),
		progressbar.OptionSetItsString(unit),
		progressbar.OptionShowCount(),
		progressbar.OptionSetWidth(20),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
		progressbar.OptionSetSpinnerChangeInterval(0), // Otherwise a goroutine redraws over other output.
	)
}

// Add counts n more units as done.
func (p *Progress) Add(n int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.unshown += n
	if p.bar != nil && time.Now().After(p.showAt) {
		_ = p.bar.Add64(p.unshown) // Work that outgrows its estimate is no fault.
		p.unshown, p.shown = 0, true
	}
}

// Write prints whole lines above the bar.
func (p *Progress) Write(lines []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
	return p.out.Write(lines)
}

// Done removes the bar.
func (p *Progress) Done() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
	p.bar = nil
}

func (p *Progress) clear() {
	if p.shown {
		_ = p.bar.Clear() // A terminal that refuses output leaves nowhere to report it.
		p.shown = false
	}
}
