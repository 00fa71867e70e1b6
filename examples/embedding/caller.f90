! Runs an emitted scheme, and prints its field u. The last axis is the fastest, so in two dimensions it is u(j, i).
!
!   courant emit ../lax-wendroff.fd --cpu x86-64-v3 --output wave.o
!   gfortran caller.f90 wave.o -lcourant_runtime -lm
program caller
  use iso_c_binding
  implicit none

  interface
    type(c_ptr) function wave_program() bind(c)
      import
    end function
    type(c_ptr) function courant_create(program, threads) bind(c)
      import
      type(c_ptr), value :: program
      integer(c_int), value :: threads
    end function
    integer(c_int) function courant_run(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function
    integer(c_int64_t) function courant_field_size(solver, name) bind(c)
      import
      type(c_ptr), value :: solver
      character(c_char) :: name(*)
    end function
    integer(c_int) function courant_get_field(solver, name, values) bind(c)
      import
      type(c_ptr), value :: solver
      character(c_char) :: name(*)
      real(c_double) :: values(*)
    end function
    subroutine courant_destroy(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine
  end interface

  type(c_ptr) :: solver
  real(c_double), allocatable :: u(:)

  solver = courant_create(wave_program(), 0)
  if (.not. c_associated(solver)) error stop "the solver could not be made"
  if (courant_run(solver) /= 0) error stop "the run failed"
  allocate (u(courant_field_size(solver, "u" // c_null_char)))
  if (courant_get_field(solver, "u" // c_null_char, u) /= 0) error stop "there is no field u"
  print "(es25.17e3)", u
  call courant_destroy(solver)
end program
