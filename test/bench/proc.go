package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

func processDir(pid int) string { return fmt.Sprint("/proc/", pid) }

// compilerDirs finds the threads of a JVM's just-in-time compilers. Other processes have none.
func compilerDirs(pid int) (dirs []string) {
	// A thread that cannot be read has just ended, which the compilers' never do.
	threads, _ := filepath.Glob(processDir(pid) + "/task/*")
	for _, dir := range threads {
		if name, _ := os.ReadFile(dir + "/comm"); strings.Contains(string(name), "CompilerThre") {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// cpuSeconds returns the user and system time of a process or a thread, given its folder in /proc.
func cpuSeconds(dir string) (float64, error) {
	stat, err := os.ReadFile(dir + "/stat")
	if err != nil {
		return 0, err
	}
	// The command's name, in brackets, may hold spaces.
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	const userField, ticksPerSecond = 11, 100
	var user, system float64
	_, err = fmt.Sscan(fields[userField]+" "+fields[userField+1], &user, &system)
	return (user + system) / ticksPerSecond, err
}

// peakMemory returns the most bytes that a process has had resident since resetPeakMemory.
func peakMemory(pid int) (float64, error) {
	kilobytes, err := procNumber(fmt.Sprintf("/proc/%d/status", pid), "VmHWM")
	return kilobytes * 1024, err
}

func resetPeakMemory(pid int) error {
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte("5"), 0)
}

// bytesWritten counts what a process has written to files and sockets, also with sendfile.
func bytesWritten(pid int) (float64, error) {
	return procNumber(fmt.Sprintf("/proc/%d/io", pid), "wchar")
}

func procNumber(path, name string) (float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	number, err := strconv.ParseFloat(strings.TrimSuffix(field(string(text), name), " kB"), 64)
	if err != nil {
		return 0, fmt.Errorf("%s in %s: %w", name, path, err)
	}
	return number, nil
}

// field finds a value among lines of "name: value", as in /proc and in Redis's INFO.
func field(text, name string) string {
	for line := range strings.Lines(text) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
