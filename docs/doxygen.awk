# Turns the comment that opens a header into Doxygen's description of the file, line for line.
NR == 1 && sub(/^\/\/ ?/, "/** @file \\ilinebr @verbatim ") { opening = 1; print; next }
opening && sub(/^\/\/ ?/, "") { print; next }
opening { opening = 0; print "@endverbatim */"; next }
{ print }
