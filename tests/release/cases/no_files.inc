subsection Output
  set Formats = none
end
