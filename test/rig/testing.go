package rig

// Test is the part of testing.TB that the rig uses, so that plain programs need not link package testing.
type Test interface {
	Cleanup(func())
	Failed() bool
	Logf(format string, args ...any)
}

// LogOnFailure shows the end of a log if the test fails. Pass the Logs of a server or a process.
func LogOnFailure(t Test, name string, logs func() string) {
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("log of %s:\n%s", name, Tail(logs()))
		}
	})
}
